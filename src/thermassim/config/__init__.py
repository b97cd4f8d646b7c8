"""Reading and validating the description of one analysis."""
