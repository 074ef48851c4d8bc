"""Checking a table: its degree of exactness, and its wrong entries."""
