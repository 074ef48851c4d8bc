"""The trusted core: all ball arithmetic on formula trees.

The contract is Arb's. A ball or interval that comes out of this package holds the true value of
the tree, or it is not finite, which means that nothing is known. Such a value is never compared:
the caller subdivides, raises the precision or refuses. A sign, a tie or a floor is settled by
rationals or by Arb, or it is left undecided. Nothing here uses SymPy or mpmath.

- `primitives` reduces a tree to a few operations, and `interpreter` runs them in an algebra.
- The algebras are `pointwise` (values), `ranges` (values on a box), `series` (Taylor coefficients)
  and `analytic` (values on complex boxes), from which `chebyshev` gets a polynomial within a proved
  distance.
- `constants/` encloses single numbers, and decides their signs and ties.
- `rewriting`, `removable/` and `affine` give a formula the form in which its ranges can be bounded.
"""
