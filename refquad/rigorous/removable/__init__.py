"""Removable singularities, as of sin(x)/x, cancelled by an identity before anything is enclosed.

- `zeros` writes a factor as a function A(t) of one inner formula, and proves where A vanishes.
- `quotient` encloses A(t) / (t - root)^k, also at the root. That is the node "quotient".
- `cancelling` rewrites products with such quotients, so that the powers of t - root cancel. The
  node "either" holds the new form and the old one, which are equal wherever both are defined.
"""
