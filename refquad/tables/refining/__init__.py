"""Refining a rule to more digits: `search` proposes, and `proof` proves."""
