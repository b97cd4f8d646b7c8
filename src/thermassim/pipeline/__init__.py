"""What the Snakefile and its scripts need: the analysis, reruns, logs and checked files."""
