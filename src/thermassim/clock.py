"""Local time, 24 hours a day whatever its length, and dates as seconds since 1970.

This is the one place that wraps around the clock.
"""

from typing import Any

import numpy as np

from thermassim.arrays import Array, Instants, Mask

JD_OF_1970 = 2_440_587.5


def folded(hours: Array) -> Array:
    """Onto one day. Rounding gives one instant the same value whatever the day or notation."""
    return np.round(hours % 24, 9) % 24


def since(hours: Array, start: float) -> Array:
    """The same local times, within the 24 hours that follow ``start``."""
    return (hours - start) % 24 + start


def clock(hours: float) -> str:
    minutes = round(hours * 60) % 1440
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def within_hours(hours: Array, start: float, end: float) -> Mask:
    """Whether each local time lies from ``start`` to ``end``, across midnight if need be."""
    span = end - start if end >= start else end - start + 24
    slack = 1e-9
    return (hours - start + slack) % 24 <= span + 2 * slack


def around_the_clock(hours: Array, known_hours: Array, values: Array) -> Array:
    """Linear interpolation that joins the day's end to its start."""
    return np.interp(hours, known_hours, values, period=24)


def step_hours(steps: int) -> Array:
    """Local hours of the ends of a day's steps, from noon (12) to noon (36)."""
    return 12 + 24 * np.arange(steps + 1) / steps


def step_position(hours: Array, steps: int) -> Array:
    """Steps since noon, in (0, steps]: noon itself ends the rotation."""
    position = np.round((hours - 12) % 24 / 24 * steps, 7)
    return np.where(position == 0, steps, position)


class Gap:
    """The longest stretch of the day that holds none of the given local times."""

    def __init__(self, hours: Array) -> None:
        times = np.unique(hours)
        widths = np.diff(times, append=times[0] + 24)
        self.start, self.width = float(times[np.argmax(widths)]), float(widths.max())
        self.middle = (self.start + self.width / 2) % 24

    def __str__(self) -> str:
        return f"from {clock(self.start)} to {clock(self.start + self.width)}"


def unbroken(hours: Array) -> Array:
    """The same local times on a line that begins in their widest gap."""
    return since(hours, Gap(hours).middle)


def seconds_of(instants: Any) -> Array:
    """Since 1970, without leap seconds; NaN for NaT."""
    return (np.asarray(instants, "M8[us]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def instants_of(seconds: Array) -> Instants:
    """To the millisecond."""
    return np.rint(np.multiply(seconds, 1e3)).astype("datetime64[ms]")


def date_text(seconds: float) -> str:
    return str(np.datetime64(round(seconds), "s")).replace("T", " ")
