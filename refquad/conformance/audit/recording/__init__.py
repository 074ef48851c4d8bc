"""Calling a candidate, and recovering its nodes and its draw from the points it used."""
