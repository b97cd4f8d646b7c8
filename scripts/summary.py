"""Estimates and warnings."""

from typing import Any

from thermassim.pipeline.job import Job
from thermassim.io.results.observation_layout import OBSERVATIONS
from thermassim.io.results.posterior_layout import POSTERIOR
from thermassim.reporting.summary import summarise_posteriors

snakemake: Any

with Job(snakemake) as job:
    observations = job.read(OBSERVATIONS, snakemake.input.observations, made_with="observations")
    posteriors = job.read_all(POSTERIOR, snakemake.input.filtered, made_with="merge")
    posteriors += job.read_all(POSTERIOR, snakemake.input.sampled, made_with="smc")
    summary = summarise_posteriors(observations, posteriors)
    job.save(snakemake.output.table, summary.table)
    job.save(snakemake.output.text, summary.text)
