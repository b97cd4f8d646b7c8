"""Write observations.nc."""

from thermassim.jobs.job import Job
from thermassim.stages.observations import prepare_observations


def main(job: Job) -> None:
    with job.reading_the_users_files():
        observations = prepare_observations(job.analysis)
    job.write(observations)
