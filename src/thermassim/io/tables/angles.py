"""Angles as tables give them."""

import math
import re
from collections.abc import Sequence

import numpy as np

from thermassim.arrays import Array
from thermassim.errors import ThermassimError
from thermassim.io.formats.table import Table

RADIAN = math.degrees(1)
_DEGREES_IN = {
    r"(decimal |arc ?)?(deg(ree)?s?\.?|°|º)[nsew]?": 1.0,
    r"rad(ian)?s?": RADIAN,
    r"m(illi)?rad(ian)?s?": RADIAN / 1e3,
    r"([uµμ]|micro)rad(ian)?s?": RADIAN / 1e6,
    r"m(illi)?deg(ree)?s?": 1e-3,
    r"c(enti)?deg(ree)?s?": 1e-2,
    r"arc ?min(ute)?s?|['′]": 1 / 60,
    r'arc ?sec(ond)?s?|["″]': 1 / 3600,
    r"mas": 1 / 3.6e6,
    r"gons?|gradians?": 0.9,
    r"hourangle": 15.0,
    r"turns?|cycles?|rev(olution)?s?": 360.0,
}
# What may follow a unit, or stand in its place, and says how the angle is counted.
_SENSE = r"[nsew]|north|south|east|west|from|of|true|positive|c?cw|(counter|anti)?clockwise|0|360"
_FACTOR = r"(\d+(?:\.\d*)?(?:e-?\d+)?)[ *]*"


def degrees_in(unit: str | None) -> float | None:
    """None for what is no unit of angle."""
    text = re.sub(r"[\s_,]+", " ", (unit or "").lower()).strip()
    for pattern, size in _DEGREES_IN.items():
        match = re.fullmatch(rf"(?:{_FACTOR})?(?:{pattern})([ +-]+({_SENSE}))*", text)
        if match:
            return size * float(match[1] or 1)
    return None


def degrees(table: Table, column: str) -> Array:
    """Of a column that need not be an angle: it is converted if its unit is that of one."""
    return table.numbers(column) * (degrees_in(table.unit(column)) or 1)


def angle(table: Table, column: str) -> Array:
    """In degrees."""
    unit = table.unit(column)
    if unit and not degrees_in(unit) and not degrees_in(f"deg {unit}"):
        raise ThermassimError(
            f"{table.path}: column {column!r} is in {unit!r}, which is no known unit of angle. "
            "State deg, rad, mrad, arcmin or arcsec."
        )
    return degrees(table, column)


def states_unit(table: Table, columns: Sequence[str]) -> bool:
    """Whether the file leaves no room for radians that it does not declare."""
    sizes = [degrees_in(table.unit(column)) for column in columns]
    return all(sizes) or 1 in sizes


def from_east(azimuth: Array, convention: str | None) -> Array:
    return 90 - azimuth if convention == "north" else azimuth


def could_be_radians(around: Array, height: Array) -> bool:
    return bool(around.size > 2 and np.abs(around).max() < 6.3 and 0 < np.abs(height).max() < 1.6)


def require_degrees(place: str, azimuth: Array, elevation: Array, stated: bool = False) -> None:
    if np.abs(elevation).max() > 90 or np.abs(azimuth).max() > 720:
        raise ThermassimError(
            f"{place}: elevation must lie from -90 to 90 degrees and azimuth within two turns. "
            "Are the columns swapped, or is this a zenith angle?"
        )
    if not stated and could_be_radians(azimuth, elevation):
        raise ThermassimError(
            f"{place}: these angles look like radians. Give degrees, or state the unit in a "
            "table's header, as `azimuth [rad]` or `azimuth [deg]`."
        )
