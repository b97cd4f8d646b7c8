"""The moments at which a model's results are shown."""

from typing import NamedTuple

from thermassim.arrays import Array, Stamps

Span = tuple[float, float]
"""A first and last date, in seconds since 1970. A repeating day has no use for it."""


class Moments(NamedTuple):
    """In the order of their stamps."""

    stamps: Stamps
    position: Array
    """In the sky's steps."""


class Timetable(NamedTuple):
    readings: Moments
    profiles: Moments
    """At the ends of steps."""
    members: int = 1
    """How many are worth following through all these moments."""
