"""Write one file of smc_runs/."""

from thermassim.jobs.job import Job
from thermassim.stages.smc_run import run_smc


def main(job: Job) -> None:
    job.write(run_smc(job.analysis, job.read("observations"), job.index, job.progress))
