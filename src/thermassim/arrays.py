"""The array types that every layer shares.

A member is one set of parameter values, such as one member of the filter's ensemble or one sample
of the posterior. Members lie along the last axis of an array, unless its docstring says otherwise.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Instants = NDArray[np.datetime64]
Mask = NDArray[np.bool_]
Parameters = Mapping[str, Array]
"""This maps each parameter's name to its values, one for each member, (members,)."""
Stamps = Array | Instants
"""Times as the user sees them: local hours if every day is alike, and otherwise dates."""
Texts = NDArray[np.object_]
