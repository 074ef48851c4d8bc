"""Exact algebra: point sets, interpolation, polynomial integrals and weight tables."""
