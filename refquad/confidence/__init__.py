"""The searches for the plans that `refquad.proofs` checks. No claim rests on anything here."""
