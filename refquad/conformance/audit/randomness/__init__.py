"""Checking that a candidate's draws are independent and uniform."""
