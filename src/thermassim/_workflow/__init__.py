"""Private. What the Snakefile and its jobs need: the plan of a run, and its files."""
