"""The sun as a uniform disc, cut by a straight edge. Heights are in radians above that edge."""

import numpy as np

from thermassim.arrays import Array
from thermassim.kernels.arguments import DISC_EDGE

RADIUS_AT_1_AU = 0.00465047
_LOWEST_CENTROID = 1e-5  # a crater catches nothing from exactly its rim


def above_edge(x: Array) -> tuple[Array, Array]:
    """For a centre x radii above it: the visible share, and that part's rise over the centre."""
    x = x.clip(-1, 1)
    half_chord = np.sqrt(1 - x * x)
    share = (np.arccos(-x) + x * half_chord) / np.pi
    rise = 2 / (3 * np.pi) * half_chord**3 / np.maximum(share, 1e-300)
    return share, rise.clip(max=1)


def mean_cosine(height: Array, radius: Array) -> Array:
    """What a facet catches of a disc at this height over its plane, as the kernels reckon it."""
    cosine = np.maximum(height, 0)
    radius = np.broadcast_to(radius, height.shape)
    cut = np.abs(height) < radius
    t = 1 - np.abs(height[cut]) / radius[cut]
    cosine[cut] += radius[cut] * t * t * np.polynomial.polynomial.polyval(t, DISC_EDGE)
    return cosine


def centroid_height(height: Array, radius: Array) -> Array:
    """Of the part above the edge, where the edge cuts the disc. Elsewhere, the centre's."""
    radius = np.broadcast_to(radius, height.shape)
    cut = np.abs(height) < radius
    _, rise = above_edge(height[cut] / radius[cut])
    raised = height.copy()
    raised[cut] = np.maximum(height[cut] + rise * radius[cut], _LOWEST_CENTROID)
    return raised
