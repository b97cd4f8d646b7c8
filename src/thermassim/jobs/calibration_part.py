"""Write one file of calibration_parts/."""

from thermassim.jobs.job import Job
from thermassim.stages.calibration import run_calibration_part


def main(job: Job) -> None:
    observations, lookup = job.read("observations"), job.read("lookup")
    job.write(run_calibration_part(job.analysis, observations, lookup, job.index, job.progress))
