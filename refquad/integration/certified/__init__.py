"""`certify=True`: the search for a rule, and the result that `refquad.proofs` gives for it."""
