"""Write one file of simulations/."""

from thermassim._stages.simulation import run_simulations
from thermassim._workflow.job import Job, run_job


def main(job: Job) -> None:
    job.write(
        *run_simulations(job.config, job.read("observations"), job.read("lookup"), [job.index])
    )


if __name__ == "__main__":
    run_job(main)
