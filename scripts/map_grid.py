"""Write a map whose sites lie on a grid as one gridded netCDF file, and as GeoTIFFs."""

from pathlib import Path
from typing import Any

from thermassim.pipeline.job import Job
from thermassim.io.results.geotiffs import write_geotiff
from thermassim.io.results.gridded_maps import MAP_GRID
from thermassim.io.results.map_files import MAP_SUMMARIES, OUTLINE
from thermassim.stages.maps.map_rasters import gridded_map

snakemake: Any

with Job(snakemake) as job:
    radius = job.read(OUTLINE, snakemake.input.outline, made_with="map_plan").input_radius_km
    whole = job.read(MAP_SUMMARIES, snakemake.input.map, made_with="derived")
    gridded = gridded_map(job.analysis, whole, radius)
    del whole  # A large map would otherwise be in memory twice while it is written.
    job.write(MAP_GRID, snakemake.output.grid, gridded)
    for name, file in zip(snakemake.params.quantities, snakemake.output.rasters, strict=True):
        write_geotiff(Path(file), gridded, name)
