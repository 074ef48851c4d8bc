"""Reading a table of nodes and weights, however it was saved."""
