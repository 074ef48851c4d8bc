"""Integrands: formulas, SymPy expressions and callables, in every arithmetic."""
