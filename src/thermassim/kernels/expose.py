"""How much of a beam each element of a crater's wall catches.

At an azimuth φ from the beam's, a thin band of the wall catches  A cos φ + B  where |φ| < φ₀, and
nothing elsewhere. The integral over φ is exact, so a shadow's edge crosses an element smoothly.
"""

import math

from thermassim.arrays import Array
from thermassim.kernels.arguments import Beams, Rings
from thermassim.kernels.lanes import Pointer, inline, shifted


@inline
def _integral(arcs: Pointer, bands: int, angle: float, sine: float) -> float:
    """From 0 to an angle within a turn of it."""
    turns = 1.0 if angle > math.pi else -1.0 if angle < -math.pi else 0.0
    angle -= 2 * math.pi * turns
    total, beyond = 0.0, 1.0 if angle > 0 else -1.0
    for at in range(0, 4 * bands, 4):
        inside = arcs[at] * sine + arcs[at + 1] * angle
        total += inside if abs(angle) < arcs[at + 2] else beyond * arcs[at + 3]
        total += 2 * turns * arcs[at + 3]
    return total


def expose(rings: Rings, beams: Beams, exposure: Array) -> None:
    """Fills the beams' rows of ``exposure``, (rows, elements), each to a mean of 1."""
    for beam in range(beams.size):
        bearing = shifted(beams.bearing, 4 * beam)
        azimuth, sine, cosine = bearing[0], bearing[1], bearing[2]
        row = shifted(exposure, int(bearing[3]) * rings.elements)
        element, edge, total = 0, rings.edges, 0.0
        for ring in range(rings.size):
            arcs, before = shifted(beams.arcs, 4 * beams.bands * (beam * rings.size + ring)), 0.0
            for sector in range(int(rings.sectors[ring]) + 1):
                relative = edge[1] * cosine - edge[2] * sine
                after = _integral(arcs, beams.bands, edge[0] - azimuth, relative)
                if sector:
                    row[element] = caught = max(after - before, 0.0)
                    total += caught
                    element += 1
                before, edge = after, shifted(edge, 3)
        scale = rings.elements / max(total, 1e-300)
        for element in range(rings.elements):
            row[element] *= scale
