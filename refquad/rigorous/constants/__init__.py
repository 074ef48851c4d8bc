"""Single numbers: their enclosures, their signs, and proofs that two of them are equal."""
