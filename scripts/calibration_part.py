"""Write one file of calibration_parts/."""

from thermassim._stages.calibration import run_calibration_part
from thermassim._workflow.job import Job, run_job


def main(job: Job) -> None:
    observations, lookup = job.read("observations"), job.read("lookup")
    job.write(run_calibration_part(job.config, observations, lookup, job.index, job.progress))


if __name__ == "__main__":
    run_job(main)
