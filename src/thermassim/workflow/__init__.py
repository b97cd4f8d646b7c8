"""What the Snakefile needs: the analysis, and one file of settings for each rule."""
