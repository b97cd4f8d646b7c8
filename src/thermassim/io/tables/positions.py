"""This module reads the latitudes and longitudes of sites from a table's columns.

`io.angle_conventions` decides from the columns and the config whether longitude runs east or west,
and whether latitude is planetocentric or planetographic.
"""

from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array
from thermassim.io.angle_conventions import Setting, latitude_kinds_in
from thermassim.io.ephemeris.coordinates import known_radii, required_radii
from thermassim.io.formats.table import Table
from thermassim.io.sources import SitesSource
from thermassim.io.tables.angles import angle_column, read_angle
from thermassim.physics.sky.ellipsoid import planetocentric, west_to_east_longitude

FRAME_NOTE = "Results give planetocentric latitudes and east longitudes."


class Positions(NamedTuple):
    """These are north latitudes and east longitudes in degrees, with the file's conventions."""

    latitude: Array
    longitude: Array
    planetographic: bool
    was_west: bool


def locate_on_body(table: Table, source: SitesSource) -> tuple[Array, Array, list[str]]:
    """Return planetocentric latitudes and east longitudes in degrees, and notes for the user."""
    latitude, longitude, planetographic, was_west = read_positions(table, source)
    radii = known_radii(source.radii_km, source.spice)
    notes = [FRAME_NOTE]
    if was_west:
        notes.append(f"Column {source.longitude!r} is converted from west longitudes.")
    elif "planetographic" in latitude_kinds_in(source.longitude) and not source.longitude_positive:
        notes.append(
            f"Column {source.longitude!r} is read as east longitudes. Planetographic ones often "
            "count westward, and then need `sites.longitude_positive: west`."
        )
    if planetographic:
        needed_by = f"the planetographic column {source.latitude!r} of {table.path}"
        latitude = planetocentric(latitude, longitude, required_radii(source, radii, needed_by))
        notes.append(f"Column {source.latitude!r} is converted from planetographic latitudes.")
    return latitude, longitude, notes + level_notes(source)


def level_notes(source: SitesSource) -> list[str]:
    """Return a note if level ground follows the ellipsoid, whose radii must then be known."""
    if source.level != "ellipsoid":
        return []
    required_radii(source, known_radii(source.radii_km, source.spice), "`level: ellipsoid`")
    return ["Level ground is the ellipsoid's."]


def read_positions(table: Table, source: SitesSource) -> Positions:
    """Read north latitudes and east longitudes. Planetographic latitudes are left as they are."""
    if not source.file and source.latitude == source.longitude:
        raise source.fault("longitude", "is the column of latitudes too. Name another one.")
    latitude = read_angle(table, source.latitude)
    longitude = read_angle(table, source.longitude)
    if not source.file:
        latitude, longitude = _undo_float32_rounding(latitude), _undo_float32_rounding(longitude)

    def setting(key: str) -> Setting:
        return Setting(getattr(source, key), lambda message: source.fault(key, message))

    latitudes = angle_column(table, source.latitude)
    if latitudes.direction("latitude") == "south":
        latitude = 0 - latitude  # unlike negation, this never gives -0.0
    longitudes = angle_column(table, source.longitude)
    west = longitudes.direction("longitude", setting("longitude_positive")) == "west"
    if west:
        longitude = west_to_east_longitude(longitude)
    planetographic = latitudes.latitude_kind(setting("latitudes")) == "planetographic"
    return Positions(latitude, longitude, planetographic, west)


@np.errstate(over="ignore")
def _undo_float32_rounding(degrees: Array) -> Array:
    """Restore angles of up to three decimals that were stored in single precision.

    Single precision holds 10.7 as 10.6999998, which would fall into the previous map cell.
    """
    # With more decimals, exact edges such as 300 + 1/128 would move.
    rounded = degrees.round(3)
    return np.where(rounded.astype(np.float32) == degrees, rounded, degrees)
