"""Write posterior.nc."""

from thermassim.jobs.job import Job
from thermassim.stages.merge import merge_simulations


def main(job: Job) -> None:
    job.write(merge_simulations(job.analysis, job.read("observations"), job.read_all("simulation")))
