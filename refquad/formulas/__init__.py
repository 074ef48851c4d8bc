"""Formulas as trees: from text, from SymPy expressions, and their variables."""
