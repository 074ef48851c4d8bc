"""Weight tables and polynomial bases, exactly, as the library hands them out."""
