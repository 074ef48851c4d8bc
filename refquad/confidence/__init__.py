"""What is proved about a rule's error: models of the residuals, and radii."""
