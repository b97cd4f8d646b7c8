"""This module finds the body on which a raster is drawn, so that a map's rasters can lie over it.

The equatorial radius stands for the body, because PROJ tells bodies apart by it. The Earth's does
not count, since many programs assign it by default.
"""

import math
from contextlib import suppress

from thermassim.io.formats.netcdf_file import open_netcdf
from thermassim.io.rasters.datums import Spheroid, is_earth, spheroid_of_wkt
from thermassim.io.rasters.gdal_pixels import open_band
from thermassim.io.rasters.grid_mappings import GridMapping
from thermassim.io.rasters.sampling import is_netcdf
from thermassim.io.sources import RasterSource, TableSource


def raster_radius(source: RasterSource) -> float | None:
    """Return the equatorial radius in km that a raster states, or None."""
    if is_netcdf(source):
        return netcdf_radius(source)
    with open_band(source) as band:
        if band.image.projection:
            return _radius(band.image.projection.spheroid)
        system = band.dataset.crs
        return _radius(spheroid_of_wkt(system.to_wkt())) if system else None


def netcdf_radius(source: RasterSource | TableSource) -> float | None:
    """Return the equatorial radius in km of a netCDF file's grid mapping. Other files have none."""
    if not is_netcdf(source):
        return None
    with open_netcdf(source.path) as file:
        for name in file.names:
            # An odd variable that the map does not use must not stop it.
            with suppress(OSError, TypeError, ValueError):
                if radius := _radius(GridMapping(file.variable(name).attributes).spheroid):
                    return radius
    return None


def _radius(spheroid: Spheroid | None) -> float | None:
    """Return a spheroid's equatorial radius in km, unless it is impossible or the Earth's."""
    radius = spheroid.equatorial_km if spheroid else 0
    return radius if 0 < radius < math.inf and not is_earth(radius) else None
