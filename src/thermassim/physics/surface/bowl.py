"""The geometry of a spherical-cap crater, cut into elements of equal area.

An element's inward normal m is tilted by θ from the facet's, up to the crater's angle γ. It is lit
from, or seen from, a direction d above the facet where  2 (m·d) d_z > m_z − cos γ.
"""

import functools

import numpy as np

from thermassim.arrays import Array
from thermassim.kernels.arguments import Beams, Rings
from thermassim.kernels.native import Kernel

_expose = Kernel("expose")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)  # bands to a ring
_INNERMOST_SECTORS = 4


@functools.cache
def rings_of(elements: int) -> Rings:
    """Outer rings have more sectors, which keeps the elements about square."""
    count = max(1, round(np.sqrt(elements / _INNERMOST_SECTORS)))
    sectors = np.diff(np.rint(elements * np.linspace(0, 1, count + 1) ** 2))
    edges = np.concatenate([np.linspace(0, 2 * np.pi, int(n) + 1) for n in sectors])
    return Rings(count, sectors, np.column_stack([edges, np.sin(edges), np.cos(edges)]), elements)


def element_normals(elements: int, angle: float) -> tuple[Array, Array]:
    """Azimuth and tilt of each element's centre, in degrees."""
    sectors = rings_of(elements).sectors.astype(int)
    within = (np.cumsum(sectors) - sectors / 2) / elements
    tilt = 2 * np.arcsin(np.sin(np.radians(angle) / 2) * np.sqrt(within))
    azimuth = np.concatenate([(np.arange(n) + 0.5) * 360 / n for n in sectors])
    return azimuth, np.repeat(np.degrees(tilt), sectors)


def wall_view(angle: Array) -> Array:
    """F: the share of each element's view that the wall fills."""
    return (1 - np.cos(np.radians(angle))) / 2


def rms_slope(fraction: Array, angle: Array) -> Array:
    """Of the whole facet, weighted by projected area, in degrees."""
    twice = 2 * np.radians(angle)
    moment = (twice * np.sin(twice) + np.cos(twice) - 1) / 4 - twice**2 * np.cos(twice) / 8
    return np.degrees(np.sqrt(fraction * moment) / np.sin(twice / 2))


def on_facet(towards: Array, normal: Array) -> Array:
    """Vectors (3, ...) in the frame of a facet, which is the site's tipped the shortest way."""
    height = (towards * normal).sum(axis=0)
    lean = (height + towards[2]) / (1 + normal[2])
    return np.array([towards[0] - lean * normal[0], towards[1] - lean * normal[1], height])


def exposure(towards: Array, angle: Array, elements: int) -> Array:
    """m·d where it is not hidden, averaged over each element and scaled to a mean of 1.

    ``towards`` is (3, members, n), in the facet's frame. The result is (members, n, elements), and
    zero for directions below the facet.
    """
    rings = rings_of(elements)
    result = np.zeros((*towards.shape[1:], elements))
    rows = np.flatnonzero(towards[2] > 1e-6)
    if not rows.size:
        return result
    x, y, z = towards.reshape(3, -1)[:, rows]
    z = z.clip(max=1)
    member = rows // towards.shape[2]
    half_angle = np.radians(angle[member]) / 2
    across = np.sqrt(1 - z * z)
    rim = np.sin(half_angle)
    # Bands are placed in sin(θ/2), and only on the upper wall, which a low sun still reaches.
    limits = np.outer(np.sqrt(np.append(0, np.cumsum(rings.sectors)) / elements), rim)
    limits = np.maximum(limits, across * rim - z * np.cos(half_angle))[:, None]
    half = np.diff(limits, axis=0) / 2
    place = limits[:-1] + half * (1 + _NODES[:, None])
    square = place * place
    swing = 2 * place * np.sqrt(1 - square) * across
    level = (1 - 2 * square) * z
    least = (((rim * rim - square) / z - level) / swing.clip(1e-12)).clip(-1, 1)
    reach = np.arccos(least)
    weight = half * _WEIGHTS[:, None] * place
    swing, level = weight * swing, weight * level
    arcs = np.array([swing, level, reach, swing * np.sqrt(1 - least**2) + level * reach])
    azimuth = np.arctan2(y, x) % (2 * np.pi)
    bearing = np.column_stack([azimuth, np.sin(azimuth), np.cos(azimuth), rows])
    beams = Beams(rows.size, bearing, _NODES.size, arcs.transpose(3, 1, 2, 0).copy())
    _expose(rings, beams, result)
    return result
