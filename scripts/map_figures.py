"""Medians, uncertainties and flags, as PNG and PDF."""

from pathlib import Path
from typing import Any

from thermassim.pipeline.job import Job
from thermassim.io.results.map_layout import MAP
from thermassim.reporting.figures.folders import map_figures, save_folder

snakemake: Any

with Job(snakemake) as job:
    whole = job.read(MAP, snakemake.input.map, made_with="derived")
    save_folder(map_figures(whole), Path(snakemake.output.folder), snakemake.threads)
