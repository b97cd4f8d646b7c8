"""This module interpolates an ephemeris of JPL Horizons to the times of an asteroid's fluxes.

It estimates the error of the interpolation, and refuses a table that is too coarse or too short.
"""

import re

import numpy as np

from thermassim.arrays import Array
from thermassim.clock import date_text
from thermassim.errors import ThermassimError
from thermassim.io.asteroids.horizons_ephemeris import HorizonsEphemeris
from thermassim.io.asteroids.solar_system import LIGHT_SECONDS_PER_AU
from thermassim.physics.constants import AU_KM

_MAX_ERROR_DEGREES = 0.02
# A Julian date with five decimals is about this precise.
_TIME_TOLERANCE_SECONDS = 1.0
_MAX_SECONDS_FROM_ROW = 15 * 86_400
# A telescope in low orbit, or on the ground, moves within a sphere of this diameter.
_LOW_ORBIT_DIAMETER_AU = 14_000 / AU_KM
# The Moon swings the Earth across this distance each month, and rows further away miss that.
_LUNAR_SWING_AU = 9_400 / AU_KM
_MAX_SECONDS_TO_RESOLVE_MOON = 3 * 86_400
# A table with this few rows uses these degrees for its spline and for a cruder one.
_SPLINE_DEGREES = {2: (1, 0), 3: (2, 1), 4: (3, 1), 5: (3, 1)}
# This is the sun's GM in au³/s², from the Gaussian gravitational constant.
_SOLAR_GM = (0.01720209895 / 86_400) ** 2
# Nearer to the observer than this, the Earth's gravity may bend the asteroid's path.
_ENCOUNTER_AU = 0.1


def horizons_vectors(
    ephemeris: HorizonsEphemeris, times: Array, corrected: bool
) -> tuple[Array, Array, str]:
    """Return the vectors to the sun and to the observer, shape (times, 3) in au, and a note.

    ``times`` are UTC seconds since 1970, at the asteroid if ``corrected`` for light time and
    otherwise at the observer. A time within a second of a row takes that row, and the others are
    interpolated.
    """
    row_times = ephemeris.seconds
    if corrected:
        row_times = row_times - np.linalg.norm(ephemeris.to_observer, axis=1) * LIGHT_SECONDS_PER_AU
        if (np.diff(row_times) <= 0).any():
            raise ThermassimError(
                f"{ephemeris.path}: delta changes faster than light. Save it again."
            )
    _require_coverage(ephemeris, row_times, times, corrected)
    rows = np.stack([ephemeris.to_sun, ephemeris.to_observer], axis=1)
    nearest = np.searchsorted((row_times[1:] + row_times[:-1]) / 2, times)
    apart = np.abs(times - row_times[nearest])
    between = apart > _TIME_TOLERANCE_SECONDS
    vectors = rows[nearest]
    note = (
        f"The geometry is that of JPL Horizons, of {ephemeris.target or 'its target'} "
        f"seen from {ephemeris.centre or 'its observer'}."
    )
    if between.any():
        vectors[between] = _interpolated(ephemeris, row_times, rows, times[between], apart[between])
        note += f" {between.sum():,} of {times.size:,} times are interpolated between its rows."
    return vectors[:, 0], vectors[:, 1], note


def _require_coverage(
    ephemeris: HorizonsEphemeris, row_times: Array, times: Array, corrected: bool
) -> None:
    outside = (times < row_times[0] - _TIME_TOLERANCE_SECONDS) | (
        times > row_times[-1] + _TIME_TOLERANCE_SECONDS
    )
    if outside.any():
        clock = " at the asteroid (its dates less the light time)" if corrected else ""
        raise ThermassimError(
            f"{ephemeris.path}: it covers {date_text(row_times[0])} to "
            f"{date_text(row_times[-1])}{clock}, but not {date_text(times[outside][0])}. "
            "Ask Horizons for a longer span."
        )


def _interpolated(
    ephemeris: HorizonsEphemeris, row_times: Array, rows: Array, times: Array, apart: Array
) -> Array:
    """Interpolate both vectors with a spline of degree up to five, giving shape (times, 2, 3).

    The table is refused if the error could turn a direction by more than 0.02°. The error is taken
    as twice the difference from a finer spline that obeys the sun's gravity. Where other forces
    matter, as for a telescope in orbit, the difference from a cruder spline is the closer limit.
    ``apart`` holds the seconds from each time to its nearest row.
    """
    from scipy.interpolate import make_interp_spline

    best, cruder = (
        make_interp_spline(row_times - row_times[0], rows, k=degree)(times - row_times[0])
        for degree in _SPLINE_DEGREES.get(row_times.size, (5, 3))
    )
    error = 2 * np.linalg.norm(best - cruder, axis=2)
    if np.linalg.norm(np.vstack([best[:, 1], rows[:, 1]]), axis=1).min() > _ENCOUNTER_AU:
        finer = _under_solar_gravity(row_times - row_times[0], rows, times - row_times[0])
        own_error = 2 * np.linalg.norm(best - finer, axis=2)
        if row_times.size == 2:  # Two rows show nothing of the observer's other motions.
            own_error[:, 1] += _LOW_ORBIT_DIAMETER_AU
        own_error[apart > _MAX_SECONDS_TO_RESOLVE_MOON, 1] += _LUNAR_SWING_AU
        error = np.minimum(error, own_error)
    error[apart > _max_seconds_to_resolve_observer(ephemeris), 1] += _LOW_ORBIT_DIAMETER_AU
    degrees = np.degrees(error / np.linalg.norm(best, axis=2)).max(axis=1)
    coarse = (degrees > _MAX_ERROR_DEGREES) | (apart > _MAX_SECONDS_FROM_ROW)
    if coarse.any():
        raise ThermassimError(
            f"{ephemeris.path}: too coarse to give the directions within {_MAX_ERROR_DEGREES}° at "
            f"{date_text(times[coarse][0])}. Ask Horizons for a shorter step, or for the "
            "observer's own times, printed to the second."
        )
    return np.array(best)


def _under_solar_gravity(row_times: Array, rows: Array, times: Array) -> Array:
    """Interpolate the rows with a spline whose ends have the accelerations that the sun causes.

    These two conditions raise its degree above what the rows alone allow, up to seven.
    """
    from scipy.interpolate import make_interp_spline

    def gravity(from_sun: Array) -> Array:
        return np.asarray(-_SOLAR_GM * from_sun / np.linalg.norm(from_sun) ** 3)

    first, last = (
        [(2, np.array([gravity(to_sun), gravity(to_sun) + gravity(to_observer - to_sun)]))]
        for to_sun, to_observer in rows[[0, -1]]
    )
    degree = min(row_times.size + 1, 7)
    knots = np.r_[[row_times[0]] * (degree + 1), row_times[3:-3], [row_times[-1]] * (degree + 1)]
    return np.array(make_interp_spline(row_times, rows, degree, knots, (first, last))(times))


def _max_seconds_to_resolve_observer(ephemeris: HorizonsEphemeris) -> float:
    """Return how near in time a row must be to follow an observer who circles the Earth.

    Rows that are a whole number of revolutions apart look smooth, so comparing splines cannot
    reveal this error.
    """
    is_spacecraft = re.search(r"\(-\d+\)", ephemeris.centre or "")
    if is_spacecraft:
        return 600
    return np.inf if ephemeris.from_body_centre else 7200
