"""Confidence intervals, estimated and proved, and `integrate`."""
