"""Decide which rasters a map gets and on which body, and tell the user what is missing and why."""

from dataclasses import replace

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.data.site_grid import MAX_CELLS, NOMINAL_RADIUS_KM, has_position, sphere_wkt
from thermassim.data.site_map import Map
from thermassim.data.sites import Outline
from thermassim.io.ephemeris.coordinates import known_radii
from thermassim.io.results.gridded_maps import GriddedMap, on_grid

_NOMINAL = (
    f"The rasters are on a nominal sphere of {NOMINAL_RADIUS_KM} km, because no input gives the "
    "body's size. Give `sites.radii_km` for a GIS to lay them over other maps."
)


def with_input_radius(analysis: Analysis, outline: Outline) -> tuple[Outline, list[str]]:
    """Find the body for a grid of latitude and longitude, and return a note if it is not stated.

    The config's radii come first, then the first input that names a body, then a nominal sphere.
    """
    sites = analysis.sites
    if outline.image_grid:
        return outline, [_NOMINAL] if outline.image_grid.wkt == sphere_wkt(None) else []
    if known_radii(sites.radii_km, sites.spice):
        return outline, []
    found = _input_radius(analysis)
    if found is None:
        return outline, [_NOMINAL]
    file, radius = found
    note = f"The rasters are on the body of {file}, as a sphere of {radius:.10g} km."
    return replace(outline, input_radius_km=radius), [note]


def _input_radius(analysis: Analysis) -> tuple[str, float] | None:
    """Return the first input file that names a body, and that body's equatorial radius in km."""
    # The readers of rasters are slow to import, and only the plan of a map needs them here.
    from thermassim.io.rasters.bodies import netcdf_radius, raster_radius

    for raster in analysis.rasters:
        if radius := raster_radius(raster):
            return raster.file, radius
    for table in analysis.tables:
        if radius := netcdf_radius(table):
            return table.file, radius
    return None


def gridded_map(analysis: Analysis, whole: Map, input_radius_km: float | None) -> GriddedMap:
    """Arrange a map on its grid, on the body that ``with_input_radius`` has chosen."""
    sites = analysis.sites
    radii = [input_radius_km] if input_radius_km else known_radii(sites.radii_km, sites.spice)
    gridded = on_grid(whole, sites.cell_degrees, radii)
    if gridded is None:
        reason = why_no_grid(analysis, whole.latitude, whole.longitude)
        raise analysis.fault("sites", f"there is no regular grid: {reason}")
    return gridded


def no_raster_note(analysis: Analysis, latitude: Array, longitude: Array) -> str:
    """Tell the user that the sites at these positions get no rasters, and why."""
    return f"No GeoTIFF or map_grid.nc is written: {why_no_grid(analysis, latitude, longitude)}"


def why_no_grid(analysis: Analysis, latitude: Array, longitude: Array) -> str:
    """Say why the sites at these positions form no grid, and what would give one."""
    sites = analysis.sites
    gather = "set `sites.cell_degrees`, which gathers the observations into cells"
    if sites.file:
        gather = f"give each observation its position in place of the table of sites, and {gather}"
    placed = np.count_nonzero(has_position(latitude, longitude))
    if not placed:
        return "the sites have no valid positions. Give each a latitude and a longitude."
    if sites.cell_degrees:
        return (
            f"cells of {sites.cell_degrees:g}° over these sites would be more than {MAX_CELLS:,}. "
            "Set a larger `sites.cell_degrees`, or map one region at a time."
        )
    if placed < 4:
        return f"fewer than four sites do not show the spacing of a grid. To get one, {gather}."
    if sites.latitudes == "planetographic":
        return (
            "the sites are not evenly spaced in planetocentric latitude and longitude, as even a "
            f"regular planetographic grid is not. To get a grid, {gather}."
        )
    return (
        f"the sites do not fill an even grid of latitude and longitude, of at most {MAX_CELLS:,} "
        f"cells. To get one, {gather}. If they are the pixels of projected images, list those "
        "under `observations.images` to get rasters on the images' own grid."
    )
