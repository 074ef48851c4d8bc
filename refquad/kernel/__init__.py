"""The kernel: from a formula and a plan, a ball that holds the integral.

It chooses nothing. A bad plan gives a wide ball or a refusal, and never a wrong ball. In the
order of reading:

- `balls`, `interpreter`, `functions`, `exact_values`: a tree's values on balls.
- `regions`: the integral as typed, as pieces that are each a tree on a box.
- `steps`: the steps of a plan, which cut pieces, rewrite them, and at last enclose them.
- `proof`: the walk through a plan, and the sum of the enclosures.
- `gauss`: the enclosure of an analytic piece, with its error bound.
- `switches`: the branch that each abs, floor, sign or max takes on a box.
- `ends`: the powers of t that a tree has at an end t = 0, drawn out as factors.
- `tails`: the range of a tree up to such an end, where its factors may be unbounded.
"""
