"""From an analysis and its files to checked observations and the problem to solve."""
