"""Read a map's input files, and divide the sites with their rows into chunks."""

import json
from pathlib import Path
from typing import Any

from thermassim.pipeline.job import Job
from thermassim.io.results.map_files import CHUNK, OUTLINE
from thermassim.stages.maps.map_plan import MapPlan
from thermassim.stages.maps.map_rasters import no_raster_note, with_input_radius
from thermassim.stages.maps.map_trial import try_sites, with_trial_messages

snakemake: Any

with Job(snakemake) as job, MapPlan(job.analysis) as plan:
    tried = try_sites(job.analysis, plan)
    folder = Path(snakemake.output.index_file).parent
    for old in folder.glob("*.nc*"):
        old.unlink()
    digests = {}
    for index in plan.chunks:
        chunk = plan.chunk(index)
        job.write_interim(CHUNK, folder / f"{index}.nc", chunk)
        digests[index] = chunk.digest()
    outline = with_trial_messages(plan.outline(), tried)
    is_on_a_grid = plan.is_on_a_grid
    if is_on_a_grid:
        outline, raster_notes = with_input_radius(job.analysis, outline)
    else:
        raster_notes = [no_raster_note(job.analysis, plan.sites.latitude, plan.sites.longitude)]
    job.write(OUTLINE, snakemake.output.outline, outline)
    contents = {"chunks": digests, "grid": is_on_a_grid, "raster_notes": raster_notes}
    job.save(snakemake.output.index_file, json.dumps(contents))
