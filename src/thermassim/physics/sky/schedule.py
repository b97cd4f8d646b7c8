"""From the sun's course to a timeline: how the ground is spun up, and how long each step is."""

import math
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.physics.constants import SOLAR_CONSTANT
from thermassim.physics.sky.course import Course
from thermassim.physics.sky.skies import Forcing, Timeline
from thermassim.physics.sky.sunlight import Shade

MOST_DAYS_IN_A_CYCLE = 30_000
_LEAD_DAYS = 2  # of ordinary steps, in which the ground forgets the spin-up's long ones
# A cycle gets the steps of this many ordinary days, but no day under this share of its own.
_CYCLE_WORTH_DAYS, _COARSEST = 2.5, 0.2
_MOST_ORBITS = 8
_SEASON_SLIP = 0.04
_ECLIPSE_STEP = 60.0
_STEPS_IN_AN_ECLIPSE = 100
_RECOVERY = 4
_EDGE_SAMPLES = 128


class SpinUp(NamedTuple):
    cycle_days: int
    """Repeated until the ground follows them."""
    lead_days: int
    """Between their end and the first date that is asked for."""


def spin_up_of(day: float, year: float | None) -> SpinUp:
    """Whole days that are nearly whole orbits, so that the cycle's end meets its start."""
    if year is None or year / day > MOST_DAYS_IN_A_CYCLE:
        return SpinUp(1, 0)
    orbits = np.arange(1, _MOST_ORBITS + 1)
    days = np.rint(orbits * year / day).clip(1)
    slip = np.abs(days * day / year - orbits)
    best = np.argmin(slip.clip(min=_SEASON_SLIP))
    return SpinUp(int(days[best]), _LEAD_DAYS)


def steps_a_day(course: Course, steps_per_rotation: int) -> int:
    """A year that is shorter than the day gets the day's number."""
    years_a_day = abs(course.day_seconds) / (course.year_seconds or np.inf)
    return round(steps_per_rotation * max(1, years_a_day))


def timeline_of(
    course: Course,
    shade: Shade,
    steps: int,
    cycle_start: float,
    cycle_days: int,
    span: tuple[float, float],
) -> Timeline:
    """``steps`` are to a day, outside eclipses and the spin-up."""
    day = abs(course.day_seconds)
    share_of_steps = min(1, max(_COARSEST, _CYCLE_WORTH_DAYS / cycle_days))
    coarse = max(math.ceil(steps * share_of_steps), 24)
    cycle_seconds = np.full(coarse * cycle_days, day / coarse)
    cycle_sun, cycle_flux = _sunlight(course, shade, cycle_start, cycle_seconds)
    cycle = Forcing(day, coarse, cycle_sun, cycle_flux)

    first, last = span
    count = max(math.ceil((last - first) * steps / day), 1)
    edges = np.linspace(first, first + count * day / steps, count + 1)
    parts = _parts_of_steps(course, edges)
    seconds = np.repeat(day / steps / parts, parts.astype(int))
    sun, flux = _sunlight(course, shade, first, seconds)
    return Timeline(cycle, first, seconds, sun, flux)


def visible_eclipses(course: Course, first: float, last: float) -> Array:
    found = course.eclipses[(course.eclipses[:, 1] > first) & (course.eclipses[:, 0] < last)]
    during = np.linspace(found[:, 0], found[:, 1], 25, axis=1)
    height = course.sun(during.ravel())[:, 2].reshape(during.shape)
    return found[(height > 0).any(axis=1)]


def _parts_of_steps(course: Course, edges: Array) -> Array:
    """Powers of two: many within an eclipse, and fewer and fewer as the ground recovers."""
    parts = np.ones(edges.size - 1)
    step = edges[1] - edges[0]
    for start, end in visible_eclipses(course, edges[0], edges[-1]):
        wanted = np.clip((end - start) / _STEPS_IN_AN_ECLIPSE, 1, _ECLIPSE_STEP)
        most = 2.0 ** np.ceil(np.log2(step / wanted))
        first, last = (np.searchsorted(edges, [start, end]) - 1).clip(0)
        after = (np.arange(first, last + 8) - last).clip(0)[: parts.size - first]
        own = parts[first : first + after.size]
        np.maximum(own, most / _RECOVERY**after, out=own)
    return parts


def _sunlight(course: Course, shade: Shade, start: float, seconds: Array) -> tuple[Array, Array]:
    """Directions and fluxes at the ends of steps. At a shadow's edge the flux is a mean."""
    times = start + np.append(0, np.cumsum(seconds))
    bounds = np.concatenate(
        [times[:1] - seconds[0] / 2, times[1:] - seconds / 2, times[-1:] + seconds[-1] / 2]
    )

    def lit(when: Array) -> Mask:
        sun = course.sun(when)
        hours = course.local_time(when) if shade.has_hours else np.zeros(1)
        return shade.lit(sun / np.linalg.norm(sun, axis=1, keepdims=True), hours)

    at_times, at_bounds = lit(times), lit(bounds)
    mixed = (at_bounds[1:] != at_times) | (at_bounds[:-1] != at_times)
    for first, last in np.searchsorted(bounds, course.eclipses):
        mixed[max(first - 1, 0) : last] = True
    share = at_times.astype(float)
    rows = np.flatnonzero(mixed)
    for some in np.array_split(rows, rows.size // 2000 + 1):
        within = np.outer(np.diff(bounds)[some], (np.arange(_EDGE_SAMPLES) + 0.5) / _EDGE_SAMPLES)
        when = (bounds[some, None] + within).ravel()
        share[some] = (lit(when) * course.share(when)).reshape(within.shape).mean(axis=1)
    sun = course.sun(times)
    distance = np.linalg.norm(sun, axis=1)
    return sun / distance[:, None], share * SOLAR_CONSTANT / distance**2
