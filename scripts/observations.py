"""Write observations.nc."""

from thermassim._stages.observations import prepare_observations
from thermassim._workflow.job import Job, run_job


def main(job: Job) -> None:
    job.write(prepare_observations(job.config))


if __name__ == "__main__":
    run_job(main)
