"""`error_law`, and the search for the plan that `refquad.proofs.law` checks."""
