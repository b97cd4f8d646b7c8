"""The latitudes and longitudes of a netCDF grid, and which of their cells holds a site."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.io.rasters.pixels import refused
from thermassim.io.sources import RasterSource

_NAMES = {
    "latitude": re.compile(r"(?<![a-z])lat(itude)?s?(?![a-z])"),
    "longitude": re.compile(r"(?<![a-z])[ew]?lon(g|gitude)?s?(?![a-z])"),
}
_SENSES = {"latitude": ("north", "south"), "longitude": ("east", "west")}
_UNIT = re.compile(
    r"(?:(?P<measure>deg(?:rees?|s)?|°|rad(?:ians?)?)[ _]*)?"
    r"(?P<sense>north|south|east|west|[nsew])?"
    r"[ _,(]*(?:\w*(?:centric|graphic|detic))?\)?"
)
_WEST = re.compile(r"(?<![a-z])(west(ward)?|w|wlon\w*)(?![a-z])")
_RIM_DEGREES = 5e-5  # the rounding of a longitude in single precision
_GAP = 1.9  # a step this many times its neighbours' has cells missing from it


class Cells(NamedTuple):
    """In degrees north or east, in the file's order."""

    lower: Array
    upper: Array

    def holding(self, sites: Array, turns: tuple[int, ...] = (0,)) -> Indices:
        """-1 where none does."""
        order = np.argsort(self.lower)
        lower, upper = self.lower[order], self.upper[order]
        found = np.full(sites.shape, -1, np.intp)
        for rim in (0.0, _RIM_DEGREES):
            for turn in turns:
                turned = sites + 360 * turn
                cell = np.searchsorted(lower, turned + rim, side="right") - 1
                new = (found < 0) & (cell >= 0) & (turned < upper[cell] + rim)
                found[new] = order[cell[new]]
        return found


def stated(variable: Any, *keys: str) -> str:
    return " ".join(str(variable.getncattr(key)) for key in keys if key in variable.ncattrs())


def described(variable: Any) -> str:
    return f"{variable.name} {stated(variable, 'standard_name', 'long_name', 'units')}".lower()


def is_axis(variable: Any, kind: str) -> bool:
    if variable.ndim != 1 or stated(variable, "standard_name").startswith("grid_"):
        return False
    unit = _UNIT.fullmatch(stated(variable, "units").lower())
    if unit and unit["measure"] and unit["sense"]:
        return any(sense.startswith(unit["sense"]) for sense in _SENSES[kind])
    return bool(_NAMES[kind].search(f"{variable.name} {stated(variable, 'standard_name')}".lower()))


def likeliest(variable: Any, candidates: Iterable[Any], kind: str) -> list[Any]:
    """The axes with the best claim, one for each dimension. A season may be `solar_longitude`."""

    def claim(axis: Any) -> tuple[bool, bool]:
        names = axis.name.lower(), stated(axis, "standard_name")
        unit = _UNIT.fullmatch(stated(axis, "units").lower())
        return any(map(_NAMES[kind].fullmatch, names)), bool(unit and unit["sense"])

    axes = [axis for axis in candidates if is_axis(axis, kind)]
    best = max(map(claim, axes), default=None)
    dimensions = dict.fromkeys(axis.dimensions for axis in axes if claim(axis) == best)
    axes.sort(key=lambda axis: axis.name not in variable.dimensions)
    return [next(axis for axis in axes if axis.dimensions == own) for own in dimensions]


def cells_of(source: RasterSource, axis: Any, kind: str) -> Cells:
    factor = _degrees_per_unit(source, axis, kind)
    centres = _numbers(axis) * factor
    limit = 90.001 if kind == "latitude" else 720
    if not (np.abs(centres) <= limit).all() or np.unique(centres).size < centres.size:
        raise refused(
            source, f"has missing, repeated or impossible values in {axis.name!r}. Correct them."
        )
    bounds = axis.group().variables.get(stated(axis, "bounds"))
    if bounds is not None and bounds.shape == (centres.size, 2):
        edges = _numbers(bounds) * factor
        if kind == "longitude" and centres.size > 1:
            edges += 360 * np.round((centres[:, None] - edges) / 360)
        return Cells(edges.min(axis=1), edges.max(axis=1))
    if centres.size < 2:
        raise refused(source, f"has too few values in {axis.name!r} to size cells. Give it bounds.")
    if kind == "longitude" and centres.size == 2 and np.ptp(centres) < 360:
        # No other step would show that they lie either side of the seam.
        centres = np.unwrap(centres, period=360)
    return _around(centres)


def _numbers(variable: Any) -> Array:
    return np.asarray(np.ma.filled(variable[...].astype(float), np.nan))


def _degrees_per_unit(source: RasterSource, axis: Any, kind: str) -> float:
    """Negative if it counts south or west."""
    forward, backward = _SENSES[kind]
    written = stated(axis, "units").strip()
    unit = _UNIT.fullmatch(written.lower())
    senses = {unit["sense"][0]} if unit and unit["sense"] else set()
    if kind == "longitude" and _WEST.search(f"{described(axis)} {stated(axis, 'positive')}"):
        senses.add("w")
    if not unit or len(senses) > 1:
        raise refused(
            source,
            f"has {axis.name!r} in {written!r:.60}, which is unclear or contradicts its name. "
            f"Write its units as degrees_{forward} or degrees_{backward}.",
        )
    size = 180 / np.pi if (unit["measure"] or "").startswith("rad") else 1.0
    return -size if backward[0] in senses else size


def _around(centres: Array) -> Cells:
    """Cells meet half way, but do not stretch over a gap, as in a region across the date line."""
    order = np.argsort(centres)
    ascending = centres[order]
    steps = np.diff(ascending)
    beside = np.pad(steps, 1, constant_values=np.nan)
    usual = np.fmax(beside[:-2], beside[2:])
    reach = np.where(steps > _GAP * usual, usual, steps) / 2
    lower, upper = np.empty((2, centres.size))
    lower[order] = ascending - np.r_[reach[0], reach]
    upper[order] = ascending + np.r_[reach, reach[-1]]
    return Cells(lower, upper)
