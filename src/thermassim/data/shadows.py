"""What a concave body hides from itself. It is the same for all parameters of the ground."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thermassim.arrays import Array, Indices


@dataclass(frozen=True)
class Shadows:
    first: Indices
    second: Indices
    view_factor: Array
    """The share of the first facet's sky that the second fills. A convex body has no such pair."""
    sunlit: NDArray[np.uint8]
    """Quarters of each facet, (suns, times of a rotation, facets)."""
    visible: NDArray[np.uint8]
    """The same, (epochs, turns, facets)."""

    @classmethod
    def none(cls) -> "Shadows":
        nothing = np.empty((0, 0, 0), np.uint8)
        return cls(np.empty(0, int), np.empty(0, int), np.empty(0), nothing, nothing)
