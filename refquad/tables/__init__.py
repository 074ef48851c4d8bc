"""Weight tables as files: reading, writing and checking them."""
