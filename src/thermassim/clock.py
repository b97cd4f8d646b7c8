"""Arithmetic on local solar time and on dates.

Local time counts 24 hours to the solar day, whatever its length, and all that wraps around midnight
is done here. Dates are counted in seconds since 1970.
"""

from typing import Any

import numpy as np

from thermassim.arrays import Array, Instants, Mask

JD_OF_1970 = 2_440_587.5
JD_OF_J2000 = 2_451_545.0


def wrapped_hours(hours: Array) -> Array:
    """Wrap local times into 0 to 24 h, rounded so that one instant has one value on any day."""
    return np.round(hours % 24, 9) % 24


def hours_from(hours: Array, start: float) -> Array:
    """Return the same local times within the 24 hours that follow ``start``."""
    return (hours - start) % 24 + start


def clock_text(hours: float) -> str:
    """Write a local time as HH:MM."""
    minutes = round(hours * 60) % 1440
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def within_hours(hours: Array, start: float, end: float) -> Mask:
    """Tell which local times lie from ``start`` to ``end``, across midnight if need be."""
    span = end - start if end >= start else end - start + 24
    slack = 1e-9
    return (hours - start + slack) % 24 <= span + 2 * slack


def interpolate_in_local_time(hours: Array, known_hours: Array, values: Array) -> Array:
    """Interpolate linearly in local time, joining the end of the day to its start."""
    return np.interp(hours, known_hours, values, period=24)


def step_hours(steps: int) -> Array:
    """Return the local times at the ends of a day's steps, from noon (12) to noon (36)."""
    return 12 + 24 * np.arange(steps + 1) / steps


def step_position(hours: Array, steps: int) -> Array:
    """Convert local times to steps since noon, in (0, steps]. Noon itself ends the rotation."""
    position = np.round((hours - 12) % 24 / 24 * steps, 7)
    return np.where(position == 0, steps, position)


class WidestGap:
    """The longest stretch of the day that holds none of the given local times."""

    def __init__(self, hours: Array) -> None:
        times = np.unique(hours)
        widths = np.diff(times, append=times[0] + 24)
        self.start, self.width = float(times[np.argmax(widths)]), float(widths.max())
        self.middle = (self.start + self.width / 2) % 24

    def __str__(self) -> str:
        return f"from {clock_text(self.start)} to {clock_text(self.start + self.width)}"


def unwrapped_hours(hours: Array) -> Array:
    """Unwrap local times so that they begin in their widest gap, and a night stays in one piece."""
    return hours_from(hours, WidestGap(hours).middle)


def seconds_of(instants: Any) -> Array:
    """Convert dates to seconds since 1970, without leap seconds. A missing date gives NaN."""
    return (np.asarray(instants, "M8[us]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def instants_of(seconds: Array) -> Instants:
    """Convert seconds since 1970 to dates, to the nearest millisecond."""
    return np.rint(np.multiply(seconds, 1e3)).astype("datetime64[ms]")


def date_text(seconds: float) -> str:
    """Write seconds since 1970 as a date and a time of day."""
    return str(np.datetime64(round(seconds), "s")).replace("T", " ")
