"""What PDS3 and PDS4 labels state alike: special constants, scaling, the sense of longitude."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thermassim.errors import ThermassimError
from thermassim.io.formats.table import Table

_BASED = re.compile(r"(\d{1,2})#([+-]?[0-9a-f]+)#?|0x([0-9a-f]+)")
_LONGITUDE = re.compile(r"(?i)(?<![a-z])lon(g|gitude)?(?![a-z])|longitude")
_LATITUDE = re.compile(r"(?i)(?<![a-z])lat(?![a-z])|latitude")
_PLAIN_ANGLE = re.compile(r"(?i)(decimal[ _])?deg|rad|°")
_OTHER_LONGITUDE = re.compile(r"(?i)(?<!sub)(?<!sub.)solar.?lon|east|west")


def label_number(stated: Any, kind: np.dtype[Any]) -> float | None:
    """None for a word. In another base than ten, it is the bit pattern of a ``kind``."""
    text = str(stated).strip().lower()
    based = _BASED.fullmatch(text)
    if not based:
        with suppress(ValueError):
            return int(text)
        with suppress(ValueError):
            return float(re.sub(r"(?<=[\d.])d", "e", text))
        return None
    value = int(based[3], 16) if based[3] else int(based[2], int(based[1]))
    if kind.kind not in "fi" or not 0 <= value < 256**kind.itemsize:
        return value
    pattern = np.frombuffer(value.to_bytes(kind.itemsize), kind.newbyteorder(">"))
    return pattern[0].item()


def is_special(stored: NDArray[Any], constants: Sequence[Any]) -> NDArray[np.bool_]:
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
    outside = np.zeros(values.shape, bool)
    for limit, beyond in ((lowest, np.less), (highest, np.greater)):
        number = label_number(limit, values.dtype)
        if number is not None:
            outside |= beyond(values, number)
    return outside


def numbers_among(cells: Sequence[str]) -> NDArray[np.float64]:
    """NaN for the words of a text column."""
    numbers = (label_number(cell, np.dtype(object)) for cell in cells)
    return np.array([np.nan if number is None else number for number in numbers], float)


def state_coordinates(table: Table, name: str, title: str, sense: str, latitudes: str) -> None:
    """``title`` is the column's name in the label, which gives ``sense`` and ``latitudes``."""
    kinds = set(re.findall("graphic|centric", latitudes.lower()))
    if kinds and _LATITUDE.search(title) and not re.search("graphic|centric", title.lower()):
        if len(kinds) > 1:
            raise ThermassimError(
                f"{table.path}: has both kinds of latitude. Keep the one that {title!r} uses."
            )
        if kinds == {"graphic"}:
            _require_plain_angle(table, name, title)
        table.units[name] = f"{table.units[name] or 'degrees'} planeto{kinds.pop()}"
    directions = set(re.findall("east|west", sense.lower()))
    if not directions or not _LONGITUDE.search(title) or _OTHER_LONGITUDE.search(title):
        return
    if len(directions) > 1:
        raise ThermassimError(
            f"{table.path}: counts longitude both east and west. Keep the one that {title!r} uses."
        )
    unit = (table.units[name] or "deg").lower()
    if directions == {"east"} and not _PLAIN_ANGLE.match(unit):
        return  # east is the default, so the unit can stay as it is
    _require_plain_angle(table, name, title)
    if unit.startswith("rad"):
        table.columns[name] = np.degrees(table.numbers(name))
        table.units[name] = re.sub(r"^rad(ians?)?", "degrees", unit)
    if not re.search("east|west", unit):
        table.units[name] = f"degrees_{directions.pop()}"


def _require_plain_angle(table: Table, name: str, title: str) -> None:
    """Only degrees and radians can carry the label's way of counting."""
    unit = table.units[name]
    if unit and not _PLAIN_ANGLE.match(unit):
        raise ThermassimError(
            f"{table.path}: {title!r} is in {unit!r}. Give it in degrees, with a scaling factor."
        )
