"""Write one file of simulations/."""

from thermassim.jobs.job import Job
from thermassim.stages.simulation import run_simulations


def main(job: Job) -> None:
    job.write(
        *run_simulations(job.analysis, job.read("observations"), job.read("lookup"), [job.index])
    )
