"""This module finds the latitude and longitude axes of a netCDF grid, and each site's cell.

It recognises an axis by its name, its CF attributes or the grid mapping. ``io.angle_conventions``
says how to convert it to degrees north or east. ``netcdf_pixels`` uses it.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.io.angle_conventions import DIRECTIONS, AngleColumn, directions_in_unit, names_axis
from thermassim.io.formats.netcdf_file import NetcdfFile, Variable
from thermassim.io.rasters.grid_mappings import SAVE_IN_DEGREES, GridMapping
from thermassim.io.rasters.pixels import raster_error
from thermassim.io.sources import RasterSource

_EXACT_NAMES = {
    "latitude": re.compile(r"(?i)lat(itude)?s?"),
    "longitude": re.compile(r"(?i)[ew]?lon(g|gitude)?s?"),
}
_PLANE_AXES = {"latitude": "y", "longitude": "x"}
_ANGULAR = re.compile(r"(?i)deg|rad|°")
_WESTWARD_AXIS = re.compile(r'(?i)AXIS\["[^"]*",\s*west')
_ANGLE_UNIT = re.compile(r'(?<!LENGTH)UNIT\["[^"]*",\s*([\d.eE+-]+)')
# This covers the rounding of a longitude in single precision.
_EDGE_TOLERANCE_DEGREES = 5e-5
# A step this many times as long as its neighbours has cells missing from it.
_GAP_RATIO = 1.9


class Cells(NamedTuple):
    """This class holds the edges of an axis's cells, in degrees north or east and in file order."""

    lower: Array
    upper: Array

    @property
    def middles(self) -> Array:
        """These lie halfway between the edges of each cell."""
        return (self.lower + self.upper) / 2

    def index_of(self, sites: Array, turns: tuple[int, ...] = (0,)) -> Indices:
        """Return the index of the cell that contains each coordinate, or -1 if none does.

        Each number in ``turns`` is tried in order, and adds that many times 360°.
        """
        order = np.argsort(self.lower)
        lower, upper = self.lower[order], self.upper[order]
        found = np.full(sites.shape, -1, np.intp)
        for tolerance in (0.0, _EDGE_TOLERANCE_DEGREES):
            for turn in turns:
                turned = sites + 360 * turn
                cell = np.searchsorted(lower, turned + tolerance, side="right") - 1
                new = (found < 0) & (cell >= 0) & (turned < upper[cell] + tolerance)
                found[new] = order[cell[new]]
        return found


def find_axes(
    source: RasterSource, file: NetcdfFile, variable: Variable
) -> tuple[Variable, Variable, GridMapping]:
    """Return a variable's latitude and longitude axes and its grid mapping, or refuse them.

    The axes' attributes are completed with what only the grid mapping says of them.
    """
    found, are_named = _candidate_axes(file, variable)
    mapping = GridMapping.of(file, variable, or_listed=not are_named)
    mapping.require_unprojected(source)
    if not _has_both(found):
        raise raster_error(source, f"does not place {variable.name!r}. {SAVE_IN_DEGREES}")
    kind = max(found, key=lambda kind: len(found[kind]))
    if len(found[kind]) > 1:
        rivals = " and ".join(repr(axis.name) for axis in found[kind])
        raise raster_error(
            source,
            f"has {rivals}, and each could be the {kind} of {variable.name!r}. Give only the "
            f"right one the standard_name {kind}.",
        )
    y, x = found["latitude"][0], found["longitude"][0]
    if not are_named:
        y, x = _with_units_of_the_system(source, y, x, mapping.wkt)
    return y, _with_direction(source, x, mapping.wkt), mapping


def has_axes(file: NetcdfFile, variable: Variable) -> bool:
    """Tell whether a variable lies along a latitude and a longitude."""
    return _has_both(_candidate_axes(file, variable)[0])


def _candidate_axes(file: NetcdfFile, variable: Variable) -> tuple[dict[str, list[Variable]], bool]:
    """Return the likeliest latitude and longitude axes, and whether their names or units show it.

    If those do not, y and x are taken, provided that the grid mapping says that they are angles.
    """
    others = file.in_scope(variable).values()
    along = [other for other in others if set(other.dimensions) <= set(variable.dimensions)]
    named = {kind: _best_axes(variable, along, kind) for kind in ("latitude", "longitude")}
    if _has_both(named) or not GridMapping.of(file, variable, or_listed=True).is_geographic:
        return named, _has_both(named)
    return {kind: _plane_axes(along, kind) or named[kind] for kind in named}, False


def _has_both(axes: dict[str, list[Variable]]) -> bool:
    """Tell whether there are a latitude and a longitude, along two different dimensions."""
    north, east = axes.values()
    return bool(north and east and north[0].dimensions != east[0].dimensions)


def _is_axis(variable: Variable, kind: str) -> bool:
    """Tell whether a variable could be the ``kind`` of axis, "latitude" or "longitude"."""
    standard_name = variable.text("standard_name")
    if len(variable.dimensions) != 1 or standard_name.startswith("grid_"):
        return False
    directions = directions_in_unit(variable.unit)
    if directions and _ANGULAR.match(variable.unit):
        return bool(directions.intersection(DIRECTIONS[kind]))
    return names_axis(f"{variable.base_name} {standard_name}", kind)


def _best_axes(variable: Variable, candidates: Iterable[Variable], kind: str) -> list[Variable]:
    """Return the candidates most likely to be this ``kind`` of axis, one for each dimension.

    An exact name counts most, and then a unit with a direction. This keeps a season called
    ``solar_longitude`` from being taken for the longitude.
    """

    def evidence(axis: Variable) -> tuple[bool, bool]:
        names = axis.base_name, axis.text("standard_name")
        return any(map(_EXACT_NAMES[kind].fullmatch, names)), bool(directions_in_unit(axis.unit))

    axes = [axis for axis in candidates if _is_axis(axis, kind)]
    best = max(map(evidence, axes), default=None)
    dimensions = dict.fromkeys(axis.dimensions for axis in axes if evidence(axis) == best)
    axes.sort(key=lambda axis: axis.base_name not in variable.dimensions)
    return [next(axis for axis in axes if axis.dimensions == own) for own in dimensions]


def _plane_axes(candidates: Iterable[Variable], kind: str) -> list[Variable]:
    """Return the coordinates called x or y, which on an unprojected grid are this ``kind``."""
    return [
        axis
        for axis in candidates
        if axis.is_coordinate
        and _PLANE_AXES[kind] in (axis.base_name.lower(), axis.text("axis").lower())
        and not axis.text("standard_name").startswith(("grid_", "projection_"))
    ]


def _with_units_of_the_system(
    source: RasterSource, y: Variable, x: Variable, wkt: str
) -> tuple[Variable, Variable]:
    """Give the axes y and x their coordinate system's unit, unless they have their own."""
    # A GeoTIFF cannot store a westward axis, so a file converted from one may have lost it.
    is_open = re.search(r"(?i)\bographic", wkt) and not _WESTWARD_AXIS.search(wkt)
    if is_open and not axis_column(source, x).direction("longitude", is_grid_axis=True):
        raise raster_error(
            source,
            f"is in an ographic system, so {x.name!r} may count east or west. Write its units as "
            "degrees_east or degrees_west.",
        )
    radians = _ANGLE_UNIT.findall(wkt)
    degrees = math.degrees(float(radians[-1])) if radians else 1.0
    unit = {"units": f"{degrees:.12g} deg"}
    return replace(y, attributes=unit | y.attributes), replace(x, attributes=unit | x.attributes)


def _with_direction(source: RasterSource, axis: Variable, wkt: str) -> Variable:
    """Mark a longitude axis as westward if its coordinate system says so.

    An eastward system is no evidence, because most software writes one whatever the axis holds.
    """
    if not _WESTWARD_AXIS.search(wkt):
        return axis
    if axis_column(source, axis).direction("longitude", is_grid_axis=True) == "east":
        raise raster_error(
            source,
            f"counts {axis.name!r} east, but its coordinate system counts west. Correct either.",
        )
    return replace(axis, attributes=axis.attributes | {"positive": "west"})


def axis_column(source: RasterSource, axis: Variable) -> AngleColumn:
    """Return what a file says about the angles along one of its axes."""
    place = f"{source.place}: {source.path}: axis {axis.name!r}"
    return AngleColumn(place, axis.base_name, axis.unit, axis.attributes)


def axis_cells(source: RasterSource, file: NetcdfFile, axis: Variable, kind: str) -> Cells:
    """Return the cells of an axis, from its bounds variable or else from their centres."""
    column = axis_column(source, axis)
    factor = column.degrees_per_unit() or 1.0
    if column.direction(kind, is_grid_axis=True) in ("south", "west"):
        factor = -factor
    centres = file.read(axis).astype(float) * factor
    limit = 90.001 if kind == "latitude" else 720
    if not (np.abs(centres) <= limit).all() or np.unique(centres).size < centres.size:
        raise raster_error(
            source, f"has missing, repeated or impossible values in {axis.name!r}. Correct them."
        )
    bounds = file.in_scope(axis).get(axis.text("bounds"))
    if bounds is not None and bounds.shape == (centres.size, 2):
        edges = file.read(bounds).astype(float) * factor
        if kind == "longitude" and centres.size > 1:
            edges += 360 * np.round((centres[:, None] - edges) / 360)
        return Cells(edges.min(axis=1), edges.max(axis=1))
    if centres.size < 2:
        raise raster_error(
            source, f"has too few values in {axis.name!r} to size cells. Give it bounds."
        )
    if kind == "longitude" and centres.size == 2 and np.ptp(centres) < 360:
        # With only two centres, no other step shows that they lie on either side of the seam.
        centres = np.unwrap(centres, period=360)
    return _cells_from_centres(centres)


def _cells_from_centres(centres: Array) -> Cells:
    """Build cells that meet halfway between their centres.

    They do not stretch over a gap, such as the one in a region that lies across the date line.
    """
    order = np.argsort(centres)
    ascending = centres[order]
    steps = np.diff(ascending)
    beside = np.pad(steps, 1, constant_values=np.nan)
    usual = np.fmax(beside[:-2], beside[2:])
    reach = np.where(steps > _GAP_RATIO * usual, usual, steps) / 2
    lower, upper = np.empty((2, centres.size))
    lower[order] = ascending - np.r_[reach[0], reach]
    upper[order] = ascending + np.r_[reach, reach[-1]]
    return Cells(lower, upper)
