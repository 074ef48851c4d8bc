"""Blocks, random streams and executors. There is no mathematics here."""
