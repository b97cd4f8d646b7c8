"""What an asteroid hides from itself, once for all parameters."""

from typing import Any

from thermassim.pipeline.job import Job
from thermassim.io.results.asteroid_layout import ASTEROID
from thermassim.io.results.table_layout import SHADOWS
from thermassim.stages.asteroid.tabulation import trace

snakemake: Any

with Job(snakemake) as job:
    asteroid = job.read(ASTEROID, snakemake.input.observations, made_with="observations")
    job.write(SHADOWS, snakemake.output.shadows, trace(job.analysis, asteroid))
