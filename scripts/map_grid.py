"""Write a map whose sites lie on a grid as one gridded netCDF file, and as GeoTIFFs."""

from pathlib import Path
from typing import Any

from thermassim.pipeline.job import Job
from thermassim.io.results.gridded_maps import MAP_GRID, geotiff, geotiff_sidecar
from thermassim.io.results.map_files import MAP_SUMMARIES, OUTLINE
from thermassim.stages.maps.map_rasters import gridded_map

snakemake: Any

with Job(snakemake) as job:
    radius = job.read(OUTLINE, snakemake.input.outline, made_with="map_plan").input_radius_km
    whole = job.read(MAP_SUMMARIES, snakemake.input.map, made_with="derived")
    gridded = gridded_map(job.analysis, whole, radius)
    image = whole.image_grid
    del whole
    job.write(MAP_GRID, snakemake.output.grid, gridded)
    for name, file in zip(snakemake.params.quantities, snakemake.output.rasters, strict=True):
        content = geotiff(gridded, name, gridded.radii_km)
        job.save(file, content)
        # GDAL prefers a sidecar to the file itself, so that of an earlier raster must not stay.
        Path(f"{file}.aux.xml").unlink(missing_ok=True)
        if image and (sidecar := geotiff_sidecar(content, image)):
            job.save(f"{file}.aux.xml", sidecar)
