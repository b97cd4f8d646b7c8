"""Write one file of sweep_parts/."""

from thermassim._stages.sweep import run_sweep_part
from thermassim._workflow.job import Job, run_job


def main(job: Job) -> None:
    job.write(run_sweep_part(job.config, job.read("observations"), job.index, job.progress))


if __name__ == "__main__":
    run_job(main)
