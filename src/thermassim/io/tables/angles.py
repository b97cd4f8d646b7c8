"""Directions as tables give them."""

import re

import numpy as np

from thermassim.arrays import Array
from thermassim.errors import ThermassimError
from thermassim.io.formats.table import Table


def degrees(table: Table, column: str) -> Array:
    """Converted, if the table says that it holds radians."""
    values = table.numbers(column)
    if re.fullmatch("(?i)rad(ians?)?", table.unit(column) or ""):
        return np.degrees(values)
    return values


def from_east(azimuth: Array, convention: str | None) -> Array:
    return 90 - azimuth if convention == "north" else azimuth


def require_degrees(place: str, azimuth: Array, elevation: Array) -> None:
    if np.abs(elevation).max() > 90 or np.abs(azimuth).max() > 720:
        raise ThermassimError(
            f"{place}: elevation must lie from -90 to 90 degrees and azimuth within two turns. "
            "Are the columns swapped, or is this a zenith angle?"
        )
    if azimuth.size > 2 and np.abs(azimuth).max() < 6.3 and 0 < np.abs(elevation).max() < 1.6:
        raise ThermassimError(f"{place}: these angles look like radians. Give degrees.")
