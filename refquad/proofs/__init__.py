"""The proofs behind a certified interval. Each takes a plan, checks it, and chooses nothing.

A poor plan gives a wide answer or a refusal, and never a false one. The searches that make plans
are in `refquad.confidence`. docs/mathematics/certified-intervals.md derives the steps, in order:

- `strata` states the integral, and cuts its domain into the cells of a rule.
- `models` encloses f on a cell by a polynomial and a remainder.
- `residuals` turns a model into bounds on f - g, with `templates` and `bernstein` for Taylor's.
- `chernoff` turns those bounds into a radius, and `law/` into the error's whole distribution.
- `run` evaluates formula (19) in balls, and `interval` puts the run and the radius together.
- `certificate` writes all this down, and checks what was written.
"""
