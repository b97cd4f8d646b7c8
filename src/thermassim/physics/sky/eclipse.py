"""The sun's uniform disc behind a sphere."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.physics.constants import AU_KM

_SUN_RADIUS_KM = 695_700.0
_SAMPLES = 512  # between two of the given times


def uncovered(apart: Array, sun: Array, other: Array) -> Array:
    """The share of a disc of radius ``sun`` that another leaves free."""
    apart = apart.clip(1e-12)
    covered = np.zeros_like(apart)
    for own, second in ((sun, other), (other, sun)):
        half = np.arccos(((apart**2 + own**2 - second**2) / (2 * apart * own)).clip(-1, 1))
        covered += own**2 * (half - np.sin(2 * half) / 2)
    return (1 - covered / (np.pi * sun**2)).clip(0, 1)


@dataclass(frozen=True)
class Occulter:
    sun: Callable[[Array], Array]
    centre: Callable[[Array], Array]
    """From the site, in au, like ``sun``."""
    radius_km: float

    def _discs(self, times: Array) -> tuple[Array, Array, Array]:
        """The angle between the centres, and the two angular radii."""
        sun = self.sun(times)
        centre = self.centre(times)
        across = np.linalg.norm(np.cross(sun, centre), axis=1)
        along = (sun * centre).sum(axis=1)
        apart = np.arctan2(across, along)
        far = AU_KM * np.linalg.norm(sun, axis=1)
        near = AU_KM * np.linalg.norm(centre, axis=1)
        return apart, _SUN_RADIUS_KM / far, np.arcsin((self.radius_km / near).clip(max=1))

    def share(self, times: Array) -> Array:
        apart, sun, other = self._discs(times)
        return uncovered(apart, sun, other)

    def eclipses(self, times: Array) -> Array:
        """First and last moments, (n, 2), even of those that fit between two of the times."""
        apart, sun, other = self._discs(times)
        margin = apart - sun - other
        change = np.abs(np.diff(apart))
        reach = 2 * np.maximum(change, np.maximum(np.roll(change, 1), np.roll(change, -1)))
        close = np.flatnonzero(np.minimum(margin[1:], margin[:-1]) < reach)
        fine = np.linspace(times[close], times[close + 1], _SAMPLES, axis=1).ravel()
        return stretches_of(fine, self.share(fine) < 1)


def stretches_of(times: Array, inside: Mask) -> Array:
    """Each run of times that are ``inside``, from the time before it to the time after, (n, 2)."""
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
    before_and_after = edges - [1, 0]
    last = max(times.size - 1, 0)
    return times[before_and_after.clip(0, last)]
