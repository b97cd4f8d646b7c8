"""Pool the filter's simulations, check them, and compare their predictions with the data."""

from typing import Any

from thermassim.pipeline.job import Job
from thermassim.io.results.posterior_files import POSTERIOR
from thermassim.io.results.spot_files import OBSERVATIONS, SIMULATION
from thermassim.stages.fit.pooling import merge_simulations

snakemake: Any

with Job(snakemake) as job:
    observations = job.read(OBSERVATIONS, snakemake.input.observations, made_with="observations")
    runs = job.read_all(SIMULATION, snakemake.input.runs, made_with="simulation")
    posterior = merge_simulations(job.analysis, observations, runs)
    job.write(POSTERIOR, snakemake.output.posterior, posterior)
