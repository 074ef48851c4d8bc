"""Stratified control variates: formula (19) in strata.py, and the rules built on it."""
