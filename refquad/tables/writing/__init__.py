"""Writing a weight table as text, data or source code."""
