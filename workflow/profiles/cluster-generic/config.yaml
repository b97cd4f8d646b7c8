# Any scheduler with a submit command. Copy this folder and put in yours; docs/workflow.md has
# examples. Each rule requests its own memory and run time, four times as much at each retry.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  sbatch --parsable --cpus-per-task={threads} --mem={resources.mem_mb} --time={resources.runtime}
  --output=.snakemake/cluster-%j.log
cluster-generic-cancel-cmd: scancel
jobs: 50
cores: 1  # per group of jobs
retries: 2
latency-wait: 60
default-resources: {mem_mb: 400, runtime: 2}
# These jobs take about a second each, so they share submissions.
groups: [simulation=simulations, summary=products, derived=products, figures=products, report=products,
  map_merge=products, map_grid=products, map_figures=products, map_report=products]
group-components: [simulations=10]
