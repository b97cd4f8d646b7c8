"""This module turns the geometry that survey tables give into vectors from the asteroid.

A table may give right ascension, declination and distance from the Earth, or two distances and a
phase angle. JPL Horizons' ephemerides, as astroquery saves them, are such a table too. All vectors
are in au in the ecliptic frame of J2000.
"""

import re
import warnings
from contextlib import suppress

import numpy as np

from thermassim.arrays import Array
from thermassim.clock import seconds_of
from thermassim.errors import ThermassimError
from thermassim.io.asteroids.horizons_ephemeris import HorizonsEphemeris
from thermassim.io.asteroids.solar_system import (
    LIGHT_SECONDS_PER_AU,
    equatorial_to_ecliptic,
    observer_is_at_sun,
    precise_earth_position,
)
from thermassim.io.formats.cells import is_blank
from thermassim.io.formats.read import first_lines
from thermassim.io.formats.table import Table
from thermassim.io.sources import ObservationSource, TableSource
from thermassim.io.tables.angles import read_angle
from thermassim.io.tables.columns import open_table, read_instants
from thermassim.io.units import astronomical_units
from thermassim.physics.body.spin import angle_between, unit_vectors

_SEXAGESIMAL = re.compile(r"\d\s*[:hd°]\s*\d|\d\s+\d")
_HOURS = re.compile(r"(?i)h|hrs?|hours?|hour ?angle")
_NAMED_HOURS = re.compile(r"(?i)[_ ](h|hrs?|hours?)$")
_DEGREES = re.compile(r"(?i)deg(rees?)?|d:?m:?s")
_MAX_DISTANCE_AU = 1000
_CHECK = "Check the column and its unit, and list fill values in `fill_values`."

# The rows of one epoch differ by no more than this.
_EPOCH_SUN_DISTANCE = 0.01
_EPOCH_OBSERVER_DISTANCE = 0.05
_EPOCH_PHASE_DEGREES = 1.0
_EPOCH_SECONDS = 3 * 86_400

_ASTROQUERY_COLUMNS = ("datetime_jd", "RA", "DEC", "EclLon", "EclLat", "r", "delta")
_ASTROQUERY_REQUEST = "Save all of astroquery's `ephemerides(quantities='1,18,19,20')`."


def survey_columns(source: ObservationSource) -> list[str]:
    """List the columns of angles and distances that the config names."""
    angles = [source.right_ascension, source.declination, source.phase_angle]
    return [name for name in (*angles, source.sun_distance, source.observer_distance) if name]


def survey_vectors(source: ObservationSource, table: Table, seconds: Array) -> Array:
    """Return the vectors to the sun and to the observer side by side, shape (rows, 6).

    ``seconds`` holds each row's UTC since 1970. A row with a blank cell has NaN among its numbers.
    """
    delta = _distance(table, source.observer_distance or "")
    if source.phase_angle:
        r = _distance(table, source.sun_distance or "")
        phase = read_angle(table, source.phase_angle)
        table.refuse_rows(
            np.abs(phase) > 180, f"{source.phase_angle!r} is no phase angle. {_CHECK}"
        )
        # The pole is unknown, so any plane will do for the sun and the observer.
        to_sun = r[:, None] * unit_vectors(0, 0)
        return np.hstack([to_sun, delta[:, None] * unit_vectors(0, np.abs(phase))])
    direction = _sky_direction(table, source.right_ascension or "", source.declination or "")
    to_observer = -delta[:, None] * direction
    # An astrometric place joins the Earth when the light arrives to the asteroid when it left.
    if source.light_time_corrected:
        seconds = seconds + LIGHT_SECONDS_PER_AU * delta
    return np.hstack([to_observer - precise_earth_position(seconds), to_observer])


def survey_notes(source: ObservationSource, seconds: Array, vectors: Array) -> list[str]:
    """Say how the kept rows' vectors were found, and refuse phase angles of several epochs."""
    to_sun, to_observer = np.hsplit(vectors, 2)
    r, delta = np.linalg.norm(to_sun, axis=1), np.linalg.norm(to_observer, axis=1)
    phase = angle_between(to_sun, to_observer)
    found = (
        f"{r.min():.3f} to {r.max():.3f} au from the sun, {delta.min():.4g} to {delta.max():.4g} "
        f"au from the observer, and at phase angles of {phase.min():.1f}° to {phase.max():.1f}°"
    )
    if not source.phase_angle:
        return [f"The observer is taken to be at the Earth's centre. The asteroid is then {found}."]
    if (
        np.ptp(np.log(r)) > _EPOCH_SUN_DISTANCE
        or np.ptp(np.log(delta)) > _EPOCH_OBSERVER_DISTANCE
        or np.ptp(phase) > _EPOCH_PHASE_DEGREES
        or np.ptp(seconds) > _EPOCH_SECONDS
    ):
        span = f", over {np.ptp(seconds) / 86_400:.3g} days" if source.utc else ""
        raise source.fault(
            "phase_angle",
            f"serves one epoch only, but the rows are {found}{span}. Phase angles do not say how "
            "the view of the pole changes between epochs. Keep one epoch with `where`, or give "
            "`right_ascension`, `declination` and `observer_distance`.",
        )
    return [f"The asteroid is {found}. Its directions, and so those of its pole, are arbitrary."]


def read_astroquery_ephemeris(source: TableSource) -> HorizonsEphemeris | None:
    """Read Horizons' ephemerides as astroquery names their columns, or else return None."""
    heading = " ".join(first_lines(source))
    if not re.search(r"\bdatetime_jd\b", heading):
        return None
    target = ["targetname"] if re.search(r"\btargetname\b", heading) else []
    try:
        table = open_table(source, [*_ASTROQUERY_COLUMNS, *target])
    except ThermassimError as error:
        raise ThermassimError(f"{error} {_ASTROQUERY_REQUEST}") from None
    names = table.distinct("targetname")[0] if target else []
    if not table.rows or len(names) > 1:
        raise ThermassimError(f"{table.path}: it must hold one asteroid. {_ASTROQUERY_REQUEST}")
    seconds = seconds_of(read_instants(table, ["datetime_jd"], "jd"))
    from_sun = unit_vectors(_latitude(table, "EclLat"), read_angle(table, "EclLon"))
    to_sun = -_distance(table, "r")[:, None] * from_sun
    to_observer = -_distance(table, "delta")[:, None] * _sky_direction(table, "RA", "DEC")
    missing = ~np.isfinite(np.column_stack([seconds, to_sun, to_observer])).all(axis=1)
    table.refuse_rows(np.asarray(missing), f"a value is missing. {_ASTROQUERY_REQUEST}")
    at_sun = observer_is_at_sun(to_sun, to_observer)
    table.refuse_rows(at_sun, "the observer lies at the sun. Set `location` to the telescope.")
    name = names[0] if names else None
    seconds, rows = np.unique(seconds, return_index=True)
    return HorizonsEphemeris(table.path, seconds, to_sun[rows], to_observer[rows], name)


def _sky_direction(table: Table, right_ascension: str, declination: str) -> Array:
    """Return the ecliptic unit vectors of equatorial coordinates, shape (rows, 3)."""
    around = _degrees(table, right_ascension, "hourangle")
    table.refuse_rows(np.abs(around) > 360, f"{right_ascension!r} is no right ascension. {_CHECK}")
    return equatorial_to_ecliptic(unit_vectors(_latitude(table, declination), around))


def _latitude(table: Table, column: str) -> Array:
    degrees = _degrees(table, column, "deg")
    table.refuse_rows(np.abs(degrees) > 90, f"{column!r} does not lie from -90° to 90°. {_CHECK}")
    return degrees


def _degrees(table: Table, column: str, sexagesimal_unit: str) -> Array:
    """Read decimal or sexagesimal angles in degrees. A unit that the file states prevails."""
    cells = table.columns[column]
    stated = table.unit(column) or ""
    if not isinstance(cells, list) or not any(map(_SEXAGESIMAL.search, cells)):
        may_be_named = not stated and sexagesimal_unit == "hourangle"
        if _HOURS.fullmatch(stated) or (may_be_named and _NAMED_HOURS.search(column)):
            return 15 * table.numbers(column)
        return read_angle(table, column)

    from astropy.coordinates import Angle

    unit = "deg" if _DEGREES.fullmatch(stated) else sexagesimal_unit
    degrees = np.full(table.rows, np.nan)
    blank = np.array([is_blank(cell) for cell in cells])
    with warnings.catch_warnings(action="ignore"):  # Rounding can leave 60 seconds.
        for row in np.flatnonzero(~blank):
            if _SEXAGESIMAL.search(cells[row]):
                with suppress(ValueError):
                    degrees[row] = Angle(cells[row], unit).degree
    cure = "Write the whole column as 12:34:56.7, or in decimal degrees."
    table.refuse_rows(np.isnan(degrees) & ~blank, f"{column!r} is no sexagesimal angle. {cure}")
    return degrees


def _distance(table: Table, column: str) -> Array:
    distance = astronomical_units(table, column)
    cure = "Give au, or state km in the header, as `delta [km]`. List fill values in `fill_values`."
    wrong = (distance <= 0) | (distance > _MAX_DISTANCE_AU)
    table.refuse_rows(wrong, f"{column!r} is no distance in au. {cure}")
    return distance
