"""The vectors of a Horizons table at the observed times, if its rows are close enough."""

import re

import numpy as np
from scipy.interpolate import make_interp_spline

from thermassim.arrays import Array
from thermassim.clock import date_text
from thermassim.errors import ThermassimError
from thermassim.io.asteroids.horizons_track import LIGHT_SECONDS_AN_AU, Track
from thermassim.physics.constants import AU_KM

_WORST_DEGREES = 0.02
_SAME_SECONDS = 1.0  # a Julian date with five decimals is this near
_FURTHEST_SECONDS = 15 * 86_400
_LOW_ORBIT_AU = 14_000 / AU_KM  # its diameter, a little above the Earth's
_SPLINE_DEGREES = {2: (1, 0), 3: (2, 1), 4: (3, 1), 5: (3, 1)}  # by the number of rows


def vectors_at(track: Track, times: Array, corrected: bool) -> tuple[Array, Array, str]:
    """To the sun and to the observer, in au, and a note."""
    known = track.seconds
    if corrected:
        known = known - np.linalg.norm(track.to_observer, axis=1) * LIGHT_SECONDS_AN_AU
        if (np.diff(known) <= 0).any():
            raise ThermassimError(f"{track.path}: delta changes faster than light. Save it again.")
    _require_cover(track, known, times, corrected)
    rows = np.stack([track.to_sun, track.to_observer], axis=1)
    nearest = np.searchsorted((known[1:] + known[:-1]) / 2, times)
    apart = np.abs(times - known[nearest])
    between = apart > _SAME_SECONDS
    vectors = rows[nearest]
    note = (
        f"The geometry is that of JPL Horizons, of {track.header.target or 'its target'} "
        f"seen from {track.header.centre or 'its observer'}."
    )
    if between.any():
        vectors[between] = _interpolated(track, known, rows, times[between], apart[between])
        note += f" {between.sum():,} of {times.size:,} times are interpolated between its rows."
    return vectors[:, 0], vectors[:, 1], note


def _require_cover(track: Track, known: Array, times: Array, corrected: bool) -> None:
    outside = (times < known[0] - _SAME_SECONDS) | (times > known[-1] + _SAME_SECONDS)
    if outside.any():
        clock = " at the asteroid (its dates less the light time)" if corrected else ""
        raise ThermassimError(
            f"{track.path}: it covers {date_text(known[0])} to {date_text(known[-1])}{clock}, but "
            f"not {date_text(times[outside][0])}. Ask Horizons for a longer span."
        )


def _interpolated(track: Track, known: Array, rows: Array, times: Array, apart: Array) -> Array:
    """(times, 2, 3). A spline of lower degree gauges the error, with a margin of two."""
    best, cruder = (
        make_interp_spline(known - known[0], rows, k=degree)(times - known[0])
        for degree in _SPLINE_DEGREES.get(known.size, (5, 3))
    )
    error = 2 * np.linalg.norm(best - cruder, axis=2)
    error[apart > _resolving_seconds(track), 1] += _LOW_ORBIT_AU
    degrees = np.degrees(error / np.linalg.norm(best, axis=2)).max(axis=1)
    coarse = (degrees > _WORST_DEGREES) | (apart > _FURTHEST_SECONDS)
    if coarse.any():
        raise ThermassimError(
            f"{track.path}: too coarse to give the directions within {_WORST_DEGREES}° at "
            f"{date_text(times[coarse][0])}. Ask Horizons for a shorter step, or for the "
            "observer's own times, printed to the second."
        )
    return np.array(best)


def _resolving_seconds(track: Track) -> float:
    """How near a row must be to follow an observer who circles the Earth.

    Rows a whole number of turns apart look smooth, so the splines cannot show that error.
    """
    is_spacecraft = re.search(r"\(-\d+\)", track.header.centre or "")
    if is_spacecraft:
        return 600
    return np.inf if track.header.from_body_centre else 7200
