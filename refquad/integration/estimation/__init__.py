"""What one run in doubles says about its own error: a half-width, and reasons to doubt it."""
