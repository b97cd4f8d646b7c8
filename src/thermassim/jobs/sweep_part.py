"""Write one file of sweep_parts/."""

from thermassim.jobs.job import Job
from thermassim.stages.sweep import run_sweep_part


def main(job: Job) -> None:
    job.write(run_sweep_part(job.analysis, job.read("observations"), job.index, job.progress))
