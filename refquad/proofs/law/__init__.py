"""The distribution of a rule's error, enclosed as derived in docs/mathematics/error-law.md.

- `patches` gives the residual as a polynomial and a remainder, on each part of each cell.
- `steps` replaces those polynomials by step functions with values on a lattice.
- `lattice` convolves the step functions' laws, and `slack` bounds what was left out on the way.
- `brackets` turns the two into bounds on probabilities, for sums, mixtures and medians.
- `assembly` does all this as a plan says.
"""
