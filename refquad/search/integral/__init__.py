"""The search for a plan with which the kernel proves an integral. Nothing here is trusted.

- `rounds` raises the precision until the digits are proved, or the work runs out.
- `planner` refines the worst piece first, and `rules` chooses a Gauss rule for an analytic one.
- `obstacles` finds where a formula has a kink or a singularity, with `roots` along one axis.
- `reshaping` chooses the cuts and substitutions that remove those.
"""
