"""Write smc.nc."""

from thermassim.jobs.job import Job
from thermassim.stages.smc import merge_smc


def main(job: Job) -> None:
    job.write(merge_smc(job.analysis, job.read("observations"), job.read_all("smc_run")))
