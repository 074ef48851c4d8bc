"""The distribution of a rule's error, enclosed as derived in docs/mathematics/error-law.md.

- `patches` cuts the cells into boxes, on each of which the residual is close to a polynomial.
- `steps` replaces those polynomials by step functions with values on a lattice.
- `lattice` convolves the step functions' laws, and `slack` bounds what was left out on the way.
- `brackets` turns the two into bounds on probabilities, for sums, mixtures and medians.
- `assembly` does all this for a rule, within an `Effort`; `error_law` is the public face.
"""
