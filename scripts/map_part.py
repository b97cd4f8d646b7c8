"""The posteriors of one chunk of sites."""

from typing import Any

from thermassim.pipeline.job import Job
from thermassim.io.results.map_layout import MAP_PART
from thermassim.stages.maps.map_part import fit_chunk

snakemake: Any

with Job(snakemake) as job:
    part = fit_chunk(job.analysis, job.data, job.progress)
    job.write(MAP_PART, snakemake.output.part, part)
