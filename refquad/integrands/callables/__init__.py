"""Python functions as integrands."""
