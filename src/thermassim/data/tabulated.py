"""An asteroid's fluxes over the parameters of its ground."""

from dataclasses import dataclass

from thermassim.arrays import Array, Indices
from thermassim.data.fluxes import Asteroid


@dataclass(frozen=True)
class FluxPart:
    nodes: Indices
    log_flux: Array
    """Of a body of 1 km, in Jy: (nodes, smooth and cratered, rows, tilts, turns)."""


@dataclass(frozen=True)
class TabulatedAsteroid(Asteroid):
    """All that the sampler needs."""

    log_flux: Array
    """As a part's, at all nodes."""
