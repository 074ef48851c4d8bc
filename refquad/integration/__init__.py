"""`integrate`: domains, budgets, estimated intervals and the result."""
