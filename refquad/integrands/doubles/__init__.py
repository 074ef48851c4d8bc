"""A formula in doubles: lambdified to NumPy, with doubtful jumps decided rigorously."""
