"""Checking that a run's result is the rule's, given the points that it used."""
