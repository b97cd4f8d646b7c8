"""This module decides where on the body the pixels of a raster lie.

GDAL places a GeoTIFF or an ENVI image. An ISIS or PDS image is placed from its label, because
GDAL's drivers drop the latitude type, take a western central longitude as eastern in ISIS and
PDS3, and assume one of the several meanings that PDS3's projection offsets have.
"""

from typing import Any

import numpy as np

from thermassim.io.angle_conventions import latitude_kinds_in
from thermassim.io.rasters.datums import PLANETOCENTRIC
from thermassim.io.rasters.label_projections import LabelProjection
from thermassim.io.rasters.pds3_offsets import fit_to_bounds
from thermassim.io.rasters.pixel_grid import Grid
from thermassim.io.rasters.pixels import PixelRequest, RasterMessages, raster_error
from thermassim.io.rasters.projections import CoordinateSystem, proj_string

# These projections apply a sphere's equations to the label's own type of latitude.
_SPHERICAL = ("eqc", "sinu", "moll", "robin")


def georeference(
    request: PixelRequest, raster: Any, label: LabelProjection | None, messages: RasterMessages
) -> Grid:
    """Return the grid of an open rasterio dataset, from its label's projection if it has one."""
    from rasterio import Affine

    if label is None:
        _require_georeferenced(request, raster)
        return Grid(CoordinateSystem(raster.crs, request, messages), raster.transform, raster.shape)
    (width, height), (left, top) = label.pixel_metres, label.corner
    transform = Affine(width, 0, left, 0, -height, top)
    grid = Grid(_label_system(request, label, messages), transform, raster.shape)
    return fit_to_bounds(label, grid, messages) if label.has_offsets else grid


def _require_georeferenced(request: PixelRequest, raster: Any) -> None:
    """Refuse a raster without a usable geotransform and coordinate system."""
    source, grid = request.source, raster.transform
    if grid.is_identity and (raster.gcps[0] or raster.rpcs):
        raise raster_error(source, "has only control points. Project it onto a grid with gdalwarp.")
    if grid.is_identity or grid.is_degenerate or not np.isfinite(grid[:6]).all():
        raise raster_error(
            source, "does not say where its pixels lie. Save it with a geotransform."
        )
    if not raster.crs:
        raise raster_error(
            source,
            "has no coordinate system. Assign it one, such as with "
            "`gdal_translate -a_srs IAU_2015:30100` for degrees on the Moon.",
        )
    if request.is_bearing and (grid.b or grid.d):
        raise raster_error(
            source, "is rotated, so its north is unclear. Give bearings on a grid with north up."
        )
    reach = max(abs(raster.bounds.top), abs(raster.bounds.bottom)) - abs(grid.e)
    if not raster.crs.is_projected and raster.crs.is_geographic and reach > 90:
        raise raster_error(
            source,
            f"should be in degrees, but its y reaches {reach:g}. Save it with longitude as x and "
            "latitude as y, or assign it the projection that it is in.",
        )


def _label_system(
    request: PixelRequest, label: LabelProjection, messages: RasterMessages
) -> CoordinateSystem:
    """Build the system that a label describes, with x growing eastward in either direction."""
    from rasterio.crs import CRS

    body, terms = label.spheroid, dict(label.terms)
    is_graphic = label.latitudes != PLANETOCENTRIC
    if is_graphic and "planetographic" in latitude_kinds_in(label.latitude_type):
        messages.note("has planetographic latitudes, converted on its own ellipsoid.")
    elif is_graphic:
        messages.warn("states no latitude type, so it is taken as planetographic. Add the type.")
    if label.is_west is None and terms["lon_0"] % 180:
        messages.warn("states no longitude direction, so it is taken as east. Add the direction.")
    if label.is_west:
        messages.note("counts its longitudes westward.")
        terms["lon_0"] = -terms["lon_0"]
    is_spherical = terms["proj"] in _SPHERICAL or body.is_sphere
    if is_spherical:
        terms["R"] = label.sphere_metres
    else:
        terms |= {"a": body.equatorial_km * 1000, "b": body.polar_km * 1000}
        if not is_graphic:
            for key in terms.keys() & {"lat_0", "lat_ts", "lat_1", "lat_2"}:
                terms[key] = float(body.planetographic.from_planetocentric(terms[key]))
        if terms["proj"] != "stere" or abs(terms["lat_0"]) < 89.999:
            messages.warn(
                "is taken as projected from its ellipsoid, but some programs use a sphere for "
                "this projection. Check the position of a known feature."
            )
    hidden = label.latitudes if is_graphic and is_spherical else None
    return CoordinateSystem(CRS.from_proj4(proj_string(terms)), request, messages, hidden)
