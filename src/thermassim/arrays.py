"""The array types that every layer shares. Members lie along the last axis."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Instants = NDArray[np.datetime64]
Mask = NDArray[np.bool_]
Parameters = Mapping[str, Array]
"""Parameter name to one value per member, shape (members,)."""
Stamps = Array | Instants
"""Moments as people read them: local hours of a repeating day, or the dates of a timeline."""
Texts = NDArray[np.object_]
