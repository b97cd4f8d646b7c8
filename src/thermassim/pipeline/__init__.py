"""What the Snakefile and its scripts need: the analysis, reruns, logs and checked files."""

import gc

# Start-up is most of a job's time, and a tenth of that is the collector's, which finds no garbage
# among modules. Scripts import this package first.
gc.set_threshold(100_000)
