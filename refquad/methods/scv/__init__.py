"""Stratified control variates: formula (19) on cells in strata.py, and the rules built on it."""
