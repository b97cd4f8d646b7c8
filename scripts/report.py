"""One self-contained page."""

from pathlib import Path
from typing import Any

from thermassim.pipeline.job import Job
from thermassim.io.results.observation_layout import OBSERVATIONS
from thermassim.io.results.posterior_layout import POSTERIOR
from thermassim.reporting.pages.report import render_report

snakemake: Any

with Job(snakemake) as job:
    observations = job.read(OBSERVATIONS, snakemake.input.observations, made_with="observations")
    posteriors = job.read_all(POSTERIOR, snakemake.input.filtered, made_with="merge")
    posteriors += job.read_all(POSTERIOR, snakemake.input.sampled, made_with="smc")
    figures = Path(snakemake.input.figures)
    page = render_report(job.analysis, observations, posteriors, figures, job.checksums)
    job.save(snakemake.output.page, page)
