"""The sun as a uniform disc of finite size: partial sunrises and sunsets, and eclipses.

The first functions cut the disc with a straight edge, such as the horizon or a facet's own plane.
The disc's radius is an angle in radians. Its height is the sine of its centre's angle above that
edge, except that ``above_edge`` counts it in radii of the disc. ``Occulter`` hides the disc behind
a spherical body.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.kernels.arguments import DISC_EDGE
from thermassim.physics.constants import AU_KM

RADIUS_AT_1_AU = 0.00465047
"""The sun's angular radius at 1 au, in radians."""
# The centroid is kept above this height, because a crater gets no light from exactly edge-on.
_LOWEST_CENTROID = 1e-5
_SUN_RADIUS_KM = 695_700.0
# The search for eclipses samples this many times between two of the given times.
_SAMPLES = 512


def above_edge(x: Array) -> tuple[Array, Array]:
    """Cut a disc whose centre is x radii above a straight edge.

    The result is the visible fraction of its area, and the height of that part's centroid above the
    disc's centre, in radii.
    """
    x = x.clip(-1, 1)
    half_chord = np.sqrt(1 - x * x)
    share = (np.arccos(-x) + x * half_chord) / np.pi
    rise = 2 / (3 * np.pi) * half_chord**3 / np.maximum(share, 1e-300)
    return share, rise.clip(max=1)


def mean_cosine(height: Array, radius: Array) -> Array:
    """Return the cosine of incidence on a facet, averaged over a disc at this height above it.

    It is max(height, 0) unless the facet's plane cuts the disc. There we add the polynomial
    ``DISC_EDGE``, which the kernels use too.
    """
    cosine = np.maximum(height, 0)
    radius = np.broadcast_to(radius, height.shape)
    cut = np.abs(height) < radius
    t = 1 - np.abs(height[cut]) / radius[cut]
    cosine[cut] += radius[cut] * t * t * np.polynomial.polynomial.polyval(t, DISC_EDGE)
    return cosine


def centroid_height(height: Array, radius: Array) -> Array:
    """Return the height of the visible part's centroid, or of the centre if the disc is not cut."""
    radius = np.broadcast_to(radius, height.shape)
    cut = np.abs(height) < radius
    _, rise = above_edge(height[cut] / radius[cut])
    raised = height.copy()
    raised[cut] = np.maximum(height[cut] + rise * radius[cut], _LOWEST_CENTROID)
    return raised


def uncovered_fraction(apart: Array, sun: Array, other: Array) -> Array:
    """Return the fraction of a disc of radius ``sun`` that a disc of radius ``other`` leaves free.

    ``apart`` is the distance between their centres, in the same unit.
    """
    apart = apart.clip(1e-12)
    covered = np.zeros_like(apart)
    for own, second in ((sun, other), (other, sun)):
        half = np.arccos(((apart**2 + own**2 - second**2) / (2 * apart * own)).clip(-1, 1))
        covered += own**2 * (half - np.sin(2 * half) / 2)
    return (1 - covered / (np.pi * sun**2)).clip(0, 1)


@dataclass(frozen=True)
class Occulter:
    """A spherical body, such as a planet or a moon, that can eclipse the sun at a site.

    ``sun`` and ``centre`` map times (n,), in seconds since 1970, to vectors (n, 3) in au from the
    site to the sun and to the body's centre.
    """

    sun: Callable[[Array], Array]
    centre: Callable[[Array], Array]
    radius_km: float

    def _discs(self, times: Array) -> tuple[Array, Array, Array]:
        """Return the angle between the centres, the sun's angular radius and the body's."""
        sun = self.sun(times)
        centre = self.centre(times)
        across = np.linalg.norm(np.cross(sun, centre), axis=1)
        along = (sun * centre).sum(axis=1)
        apart = np.arctan2(across, along)
        far = AU_KM * np.linalg.norm(sun, axis=1)
        near = AU_KM * np.linalg.norm(centre, axis=1)
        return apart, _SUN_RADIUS_KM / far, np.arcsin((self.radius_km / near).clip(max=1))

    def share(self, times: Array) -> Array:
        """Return the fraction of the sun's disc that is not eclipsed at each time."""
        apart, sun, other = self._discs(times)
        return uncovered_fraction(apart, sun, other)

    def eclipses(self, times: Array) -> Array:
        """Return the start and end of each eclipse, (n, 2), even of one between two ``times``."""
        apart, sun, other = self._discs(times)
        margin = apart - sun - other
        change = np.abs(np.diff(apart))
        reach = 2 * np.maximum(change, np.maximum(np.roll(change, 1), np.roll(change, -1)))
        close = np.flatnonzero(np.minimum(margin[1:], margin[:-1]) < reach)
        fine = np.linspace(times[close], times[close + 1], _SAMPLES, axis=1).ravel()
        return intervals_where(fine, self.share(fine) < 1)


def intervals_where(times: Array, inside: Mask) -> Array:
    """Return the intervals (n, 2) that bracket each run of times at which ``inside`` is true.

    Each reaches from the time before the run to the time after it.
    """
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
    before_and_after = edges - [1, 0]
    last = max(times.size - 1, 0)
    return times[before_and_after.clip(0, last)]
