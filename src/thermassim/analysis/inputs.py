"""The files that an analysis reads."""

import os
from pathlib import Path

from thermassim.analysis.resolved import Analysis
from thermassim.io.files import checksum
from thermassim.io.formats.companions import files_behind


def input_files(analysis: Analysis) -> dict[str, Path]:
    """By their names as the config writes them, with the data files behind labels."""
    others = _of_an_asteroid(analysis) if analysis.is_asteroid else analysis.sky.kernel_files()
    files = {os.path.relpath(path, analysis.folder): path for path in others}
    for table in analysis.tables:
        for path in files_behind(table.path, in_blocks="sites" in analysis.settings):
            files[str(Path(table.file).with_name(path.name))] = path
    if analysis.is_map and analysis.finds_sites and analysis.sites.rasters:
        from thermassim.io.rasters.sampling import raster_files

        for raster in analysis.sites.rasters.values():
            files |= {str(Path(raster.file).with_name(p.name)): p for p in raster_files(raster)}
    return files


def _of_an_asteroid(analysis: Analysis) -> list[Path]:
    from thermassim.io.asteroids.ephemerides import ephemeris_files
    from thermassim.io.asteroids.shape_files import shape_files

    if "geometry" in analysis.settings:  # the table's jobs read none
        return []
    source = analysis.asteroid
    return [*map(source.path, source.files), *shape_files(source), *ephemeris_files(source)]


def input_checksums(analysis: Analysis) -> dict[str, str]:
    return {name: checksum(path) for name, path in input_files(analysis).items()}
