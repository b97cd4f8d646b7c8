"""Write one file of smc_runs/."""

from thermassim._stages.smc_run import run_smc
from thermassim._workflow.job import Job, run_job


def main(job: Job) -> None:
    job.write(run_smc(job.config, job.read("observations"), job.index, job.progress))


if __name__ == "__main__":
    run_job(main)
