"""Read or generate the measurements, and work out the sunlight."""

from typing import Any

from thermassim.pipeline.job import Job
from thermassim.io.results.observation_layout import OBSERVATIONS
from thermassim.stages.prepare.assembly import prepare_observations

snakemake: Any

with Job(snakemake) as job:
    observations = prepare_observations(job.analysis)
    job.write(OBSERVATIONS, snakemake.output.observations, observations)
