"""Bumps, and the witnesses built from them on which rules fail."""
