"""The rule in rationals: point sets, interpolation, polynomial integrals and formula (19)."""
