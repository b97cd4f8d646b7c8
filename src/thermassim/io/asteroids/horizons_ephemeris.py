"""This module reads an asteroid's viewing geometry from a saved observer table of JPL Horizons.

It turns each row into vectors from the asteroid to the sun and to the observer, which
``horizons_interpolation`` then takes to the times of the observations.

The table needs Horizons' quantities 1 (astrometric right ascension and declination), 18
(heliocentric ecliptic longitude and latitude, in J2000), 19 (distance from the sun) and 20
(distance from the observer). All four hold for the instant at which the light left the asteroid, so
only a row's time needs correcting for light time.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from thermassim.arrays import Array
from thermassim.clock import seconds_of
from thermassim.errors import ThermassimError
from thermassim.io.asteroids.solar_system import equatorial_to_ecliptic, observer_is_at_sun
from thermassim.io.formats.horizons import HorizonsTable, is_sun, is_time
from thermassim.io.formats.read import read_if_horizons
from thermassim.physics.body.spin import angle_between, unit_vectors
from thermassim.physics.constants import AU_KM

_REQUEST = (
    "Ask Horizons for an observer table of the asteroid, with quantities 1, 18, 19 and 20 in the "
    "ICRF, and save all of it."
)
_CENTRE = "Set the centre to the telescope, or to 500@399 for the Earth's centre"
_ASTROMETRIC = re.compile(r"(R\.A\.|DEC)_*\((ICRF|(ICRF/)?J2000(\.0)?)\)_*(DEC\.?)?")
_QUANTITIES = {"hEcl-Lon": 18, "hEcl-Lat": 18, "r": 19, "delta": 20}
_PHASE = "S-T-O"
# The phase angle S-T-O includes stellar aberration, and the vectors do not.
_PHASE_TOLERANCE_DEGREES = 0.03
# A distance from the sun that exceeds this number must be in km.
_MAX_DISTANCE_AU = 1e5


@dataclass(frozen=True)
class HorizonsEphemeris:
    """This class holds the rows of a Horizons table, in order of time and without repeats.

    The vectors have shape (rows, 3), start at the asteroid, and are in au in the ecliptic frame of
    J2000.
    """

    path: Path
    seconds: Array
    """These are the times at the observer, in UTC seconds since 1970."""
    to_sun: Array
    to_observer: Array
    target: str | None
    centre: str | None = None
    """This is the observer's body. One that is not named may be circling the Earth."""
    from_body_centre: bool = False


def read_horizons_ephemeris(path: Path) -> HorizonsEphemeris:
    """Read a Horizons table, and check its directions against its phase angles if it has any."""
    outline = _read(path, [])
    _require_observer_table(outline)
    time = _time_title(outline)
    astrometric = _astrometric_titles(outline)
    phase = [_PHASE] if _PHASE in outline.all_titles else []
    table = _read(path, [time, *astrometric, *_QUANTITIES, *phase])
    if not table.rows:
        raise ThermassimError(f"{path}: the table has no rows. {_REQUEST}")
    seconds = seconds_of(table.columns[time])
    longitude, latitude, r, delta = (table.numbers(title) for title in _QUANTITIES)
    ascension, declination = _ascension_and_declination(table, astrometric)
    numbers = np.array([seconds, longitude, latitude, r, delta, ascension, declination])
    possible = (r > 0) & (delta > 0) & (np.abs(latitude) <= 90) & (np.abs(declination) <= 90)
    possible &= np.isfinite(numbers).all(axis=0)
    table.refuse_rows(~possible, f"a value is missing or impossible. {_REQUEST}")
    # Both distances are in au or both in km. Only the table's legend says which, so the size of r
    # decides.
    au = AU_KM if r.max() > _MAX_DISTANCE_AU else 1.0
    sun_direction = -unit_vectors(latitude, longitude)
    observer_direction = -equatorial_to_ecliptic(unit_vectors(declination, ascension))
    if phase:
        angle = angle_between(sun_direction, observer_direction)
        differs = np.abs(angle - table.numbers(_PHASE)) > _PHASE_TOLERANCE_DEGREES
        cause = f"the directions contradict the phase angle {_PHASE}"
        table.refuse_rows(differs, f"{cause}. {_REQUEST}")
    to_sun = sun_direction * r[:, None] / au
    to_observer = observer_direction * delta[:, None] / au
    cause = f"the centre lies at the sun, where no telescope is. {_CENTRE}"
    table.refuse_rows(observer_is_at_sun(to_sun, to_observer), f"{cause}. {_REQUEST}")
    seconds, rows = np.unique(seconds, return_index=True)
    bodies = table.header.target, table.header.centre, table.header.from_body_centre
    return HorizonsEphemeris(path, seconds, to_sun[rows], to_observer[rows], *bodies)


def _read(path: Path, wanted: list[str]) -> HorizonsTable:
    table = read_if_horizons(path, wanted)
    if table is None:
        raise ThermassimError(f"{path}: this is no table of JPL Horizons. {_REQUEST}")
    return table


def _require_observer_table(table: HorizonsTable) -> None:
    """Refuse a table of vectors, of the sun, from no telescope, or without the necessary columns.

    The barycentre of a planet and its moons may stand for a telescope, as the planet's centre may.
    """
    missing = {number for title, number in _QUANTITIES.items() if title not in table.all_titles}
    if not _astrometric_titles(table):
        missing.add(1)
    centre = table.header.centre or ""
    if table.header.vector_units:
        cause = "it holds vectors or elements"
    elif is_sun(table.header.target):
        cause = "its target is the sun"
    elif missing:
        cause = "it lacks quantity " + " and ".join(map(str, sorted(missing)))
    elif is_sun(centre) or centre.lower().startswith("solar system bary"):
        cause = f"its centre is {centre}, where no telescope is. {_CENTRE}"
    elif centre == table.header.target:
        cause = f"its centre is its own target, {centre}. {_CENTRE}"
    elif not any(map(is_time, table.all_titles)):
        cause = "it has no column of dates"
    else:
        return
    raise ThermassimError(f"{table.path}: {cause}. {_REQUEST}")


def _time_title(table: HorizonsTable) -> str:
    """Choose the column of times.

    Julian dates are preferred unless the table is in a time zone, because calendar dates may be
    rounded to the minute.
    """
    titles = [title for title in table.all_titles if is_time(title)]
    julian = [title for title in titles if "JD" in title]
    return julian[0] if julian and not table.header.zone_minutes else titles[0]


def _astrometric_titles(table: HorizonsTable) -> list[str]:
    """Return the titles of right ascension and declination, which are one title except in CSV."""
    return [title for title in table.all_titles if _ASTROMETRIC.fullmatch(title)]


def _ascension_and_declination(table: HorizonsTable, titles: list[str]) -> Array:
    """Parse decimal or sexagesimal right ascension and declination into degrees, shape (2, rows).

    A row that has neither two numbers nor six gives NaN.
    """
    angles = np.full((2, table.rows), np.nan)
    for row in range(table.rows):
        text = " ".join(table.columns[title][row] for title in titles)
        fields = text.replace(" and ", " ").split()
        numbers = [table.number_in(field) for field in fields]
        if len(fields) == 2:
            angles[:, row] = numbers
        elif len(fields) == 6:
            hours, degrees = np.abs(numbers).reshape(2, 3) @ [1, 1 / 60, 1 / 3600]
            # The sign is read from the text, because -00 degrees has none as a number.
            is_south = fields[3].startswith(("-", "−"))
            angles[:, row] = 15 * hours, -degrees if is_south else degrees
    return angles
