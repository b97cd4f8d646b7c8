# Slurm. Each rule requests its own memory and run time, four times as much at each retry.
# Copy this folder to add your site's settings; docs/workflow.md shows them.
executor: slurm
jobs: 50
cores: 1  # per group of jobs; without it Slurm is asked for more than a node has
retries: 2
latency-wait: 60
slurm-status-command: squeue  # works with or without accounting
slurm-init-seconds-before-status-checks: 5
default-resources: {mem_mb: 400, runtime: 2}
# These jobs take about a second each, so they share submissions.
groups: [simulation=simulations, summary=products, derived=products, figures=products, report=products,
  map_merge=products, map_grid=products, map_figures=products, map_report=products]
group-components: [simulations=10]
