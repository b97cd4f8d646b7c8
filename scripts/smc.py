"""Write smc.nc."""

from thermassim._stages.smc import merge_smc
from thermassim._workflow.job import Job, run_job


def main(job: Job) -> None:
    job.write(merge_smc(job.config, job.read("observations"), job.read_all("smc_run")))


if __name__ == "__main__":
    run_job(main)
