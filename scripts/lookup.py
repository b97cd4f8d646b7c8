"""Write lookup.nc."""

from thermassim._stages.lookup import compute_lookup
from thermassim._stages.observations import prepare_observations
from thermassim._stages.setup import sky_of
from thermassim._workflow.job import Job, run_job
from thermassim.io._sun import read_sky


def main(job: Job) -> None:
    config = job.config
    sky = sky_of(config, prepare_observations(config)) if config.observations else read_sky(config)
    job.write(compute_lookup(config, sky, *job.arguments))


if __name__ == "__main__":
    run_job(main)
