"""The values that a raster holds at sites."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array
from thermassim.io.rasters.geotiff_pixels import read_geotiff
from thermassim.io.rasters.netcdf_pixels import read_netcdf_apart
from thermassim.io.rasters.pixels import Request, refused
from thermassim.io.rasters.sidecars import is_netcdf, sidecars
from thermassim.io.sources import RasterSource

_UNDECLARED_FILL = 1e38  # ISIS marks saturated pixels with several values near -3.4e38


class Sampled(NamedTuple):
    values: Array
    unit: str | None
    notes: list[str]
    warnings: list[str]


def raster_files(source: RasterSource) -> list[Path]:
    """All that the values depend on, the raster first."""
    if is_netcdf(source):
        return [source.path]
    return [source.path, *sidecars(source.path).values()]


def sample_raster(
    source: RasterSource,
    latitude: Array,
    longitude: Array,
    radii: Sequence[float] | None,
    is_bearing: bool = False,
    of_a_map: bool = True,
) -> Sampled:
    """The pixel that holds each site, or NaN. Positions are planetocentric and east; radii, km."""
    latitude = np.asarray(latitude, float)
    longitude = np.asarray(longitude, float)
    placed = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    read = read_netcdf_apart if is_netcdf(source) else read_geotiff
    found = read(Request(source, latitude[placed], longitude[placed], radii, is_bearing))
    if of_a_map and not found.inside.any():
        raise refused(
            source,
            f"holds none of the sites: it covers {found.extent}. Check the sites' positions and "
            "the raster's coordinate system.",
        )
    usable = np.abs(found.values) < _UNDECLARED_FILL
    values = np.full(latitude.shape, np.nan)
    values[placed] = np.where(usable, found.values, np.nan)
    warnings = list(found.remarks.warnings)
    lacking = {"outside": ~found.inside, "on pixels without data in": found.inside & ~usable}
    for where, sites in lacking.items():
        if sites.any():
            warnings.append(
                f"{source.place}: no value for {sites.sum():,} of {values.size:,} sites, {where} "
                f"{source.file}."
            )
    return Sampled(values, found.unit, found.remarks.notes, warnings)
