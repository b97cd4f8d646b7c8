"""This module finds the stored values that a PDS label marks as missing, saturated or invalid."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

_BASED_INTEGER = re.compile(r"(\d{1,2})#([+-]?[0-9a-f]+)#?|0x([0-9a-f]+)")


def label_number(stated: Any, kind: np.dtype[Any] | None = None) -> float | None:
    """Parse a number in a label, or return None if it is a word.

    A based integer, such as 16#FF7FFFFB#, is taken as a bit pattern if a data type is given.
    """
    text = str(stated).strip().lower()
    based = _BASED_INTEGER.fullmatch(text)
    if not based:
        with suppress(ValueError):
            return int(text)
        with suppress(ValueError):
            return float(re.sub(r"(?<=[\d.])d", "e", text))
        return None
    value = int(based[3], 16) if based[3] else int(based[2], int(based[1]))
    if kind is None or kind.kind not in "fi" or not 0 <= value < 256**kind.itemsize:
        return value
    pattern = np.frombuffer(value.to_bytes(kind.itemsize), kind.newbyteorder(">"))
    return pattern[0].item()


def is_special(stored: NDArray[Any], constants: Sequence[Any]) -> NDArray[np.bool_]:
    """Return where stored values equal one of the label's special constants."""
    special = np.zeros(stored.shape, bool)
    for constant in constants:
        number = label_number(constant, stored.dtype)
        if number is None:
            continue
        if stored.dtype.kind == "f":  # labels print fewer digits than the type holds
            tolerance = 2e-7 if stored.itemsize == 4 else 1e-14
            special |= np.isclose(stored.astype(float), number, rtol=tolerance, atol=0)
        else:
            special |= stored == number
    return special


def is_outside(values: NDArray[Any], lowest: Any, highest: Any) -> NDArray[np.bool_]:
    """Return where values lie outside a label's limits, either of which may be absent."""
    outside = np.zeros(values.shape, bool)
    for limit, beyond in ((lowest, np.less), (highest, np.greater)):
        number = label_number(limit, values.dtype)
        if number is not None:
            outside |= beyond(values, number)
    return outside
