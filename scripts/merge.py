"""Write posterior.nc."""

from thermassim._stages.merge import merge_simulations
from thermassim._workflow.job import Job, run_job


def main(job: Job) -> None:
    job.write(merge_simulations(job.config, job.read("observations"), job.read_all("simulation")))


if __name__ == "__main__":
    run_job(main)
