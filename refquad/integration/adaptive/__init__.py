"""`adapt=True`: choose a partition first, and then run the rule (19) on it with fresh samples."""
