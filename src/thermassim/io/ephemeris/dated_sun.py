"""The sun's course from a table of dates."""

import numpy as np

from thermassim.arrays import Array
from thermassim.clock import date_text
from thermassim.errors import ThermassimError
from thermassim.io.ephemeris.sun_tables import LONGEST_GAP_HOURS, read_directions
from thermassim.io.sources import SiteSource, SunSource
from thermassim.physics.constants import AU_KM, SOLAR_CONSTANT
from thermassim.physics.sky.course import Course, hour_angle
from thermassim.physics.sky.eclipse import stretches_of

_PER_AU = {"au": 1.0, "km": AU_KM, "m": 1000 * AU_KM}
_WHOLE_TURN = 0.99
_DAY_SLIP = 0.25  # between the table's own day and the config's


def read_course(source: SunSource, site: SiteSource) -> tuple[Course, Array]:
    """And the table's times. The site's flux serves if it has no distances."""
    from scipy.interpolate import CubicSpline, PchipInterpolator

    table, vectors, columns = read_directions(source, site, source.distance_au, source.share)
    times, rows = np.unique(columns[0], return_index=True)
    vectors = vectors[:, rows].T
    day = source.day_seconds
    if source.distance_au:
        unit = table.unit(source.distance_au) or ""
        distance = columns[1, rows] / _PER_AU.get(unit.lower(), 1)
    else:
        distance = np.full_like(times, np.sqrt(SOLAR_CONSTANT / site.flux))
    share = columns[-1, rows] if source.share else np.ones_like(times)

    def fault(message: str) -> ThermassimError:
        return ThermassimError(f"{table.path}: {message}")

    if not 0.005 < distance.min() <= distance.max() < 2000:
        raise fault(f"column {source.distance_au!r} must hold the sun's distance in au.")
    if not 0 <= share.min() <= share.max() <= 1:
        raise fault(f"column {source.share!r} must hold shares from 0 to 1, not per cent.")
    if times.size < 3:
        raise fault("it needs rows over a whole day. Export more.")
    gaps = np.diff(times)
    most = LONGEST_GAP_HOURS / 24 * day
    if gaps.max() > most * (1 + 1e-6):
        raise fault(
            f"it has no row for {gaps.max() / 3600:.3g} h after {date_text(times[gaps.argmax()])}. "
            f"Export it at most {most / 3600:.3g} h apart, night included."
        )
    sun = CubicSpline(times, vectors * distance[:, None])
    free = PchipInterpolator(times, share)
    latitude, turns = _spin_of(vectors)
    if np.abs(turns).max() < _WHOLE_TURN:
        raise fault(
            f"its sun makes {np.abs(turns).max():.2f} of a turn, and the ground needs a whole day "
            "to start from. Export more, beginning before the data."
        )
    # The first day must close on itself, which a day that is a few per cent off would not.
    sense = np.sign(turns[-1])
    whole = min(np.abs(turns).max(), 1)
    furthest = np.maximum.accumulate(sense * turns)
    end_of_turn = np.interp(whole, furthest, times)
    own = (end_of_turn - times[0]) / whole
    if abs(own / day - 1) > _DAY_SLIP:
        raise fault(f"its sun goes round in {own / 3600:.4g} h. Correct `body.day_length_hours`.")
    course = Course(
        sun,
        latitude,
        float(sense * own),
        share=lambda when: free(when).clip(0, 1),
        eclipses=stretches_of(times, share < 1),
    )
    return course, times


def _spin_of(vectors: Array) -> tuple[float, Array]:
    """The latitude and the turns made so far, from the axis about which the sun circles."""
    moves = np.diff(vectors, axis=0)
    _, north, up = np.cross(moves[1:], moves[:-1]).sum(axis=0)
    latitude = np.arctan2(up, north) if north > -1e-6 * abs(up) else np.arctan2(-up, -north)
    angle = np.unwrap(hour_angle(vectors, latitude))
    return float(np.degrees(latitude)), (angle - angle[0]) / (2 * np.pi)
