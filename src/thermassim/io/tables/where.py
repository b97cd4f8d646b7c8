"""The rows that hold the values which ``where`` asks for."""

import math
import re

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.io.formats.table import Table, site_name
from thermassim.io.sources import ObservationSource

_VALUES_SHOWN = 12
_PADDED = re.compile(r"0\d")
_SWITCHES = {"true": "1", "false": "0"}


def rows_where(source: ObservationSource, table: Table) -> tuple[Mask, list[str]]:
    """And warnings on the values that no row holds."""
    keep = np.ones(table.rows, bool)
    warnings = []
    for column, wanted in (source.where or {}).items():
        names, index = table.distinct(column)
        numbers = np.array([table.number_in(name) for name in names])
        matches = np.array([_matching(names, numbers, site_name(value)) for value in wanted])
        absent = [value for value, found in zip(wanted, matches, strict=True) if not found.any()]
        if absent:
            message = (
                f"no row of {source.file} holds {_listed(absent)} in column {column!r}. "
                f"It holds {_listed(names) or 'nothing'}."
            )
            if not matches.any():
                raise source.fault(f"where.{column}", message)
            warnings.append(f"`where`: {message}")
        keep &= matches.any(axis=0)[index]
    if not keep.any():
        raise source.fault(
            "where", f"no row of {source.file} holds all of these values at once. Ask for less."
        )
    return keep, warnings


def _matching(names: list[str], numbers: Array, value: str) -> Mask:
    """Case and leading zeros count only where the column has the value as it was written."""
    same = np.array([name == value for name in names], bool)
    try:
        number = float(value)
    except ValueError:
        number = math.nan
    tolerance = 0 if number.is_integer() else 1e-7  # single precision counts too
    equal = np.isclose(numbers, number, rtol=tolerance, atol=0) & (abs(number) < 2**53)
    if not _PADDED.match(value):
        same |= equal & np.array([not _PADDED.match(name) for name in names], bool)
    if same.any():
        return same
    return equal | np.array([_loosely(name) == _loosely(value) for name in names], bool)


def _loosely(text: str) -> str:
    return _SWITCHES.get(text.casefold(), text.casefold())


def _listed(values: list[str]) -> str:
    more = " and more" if len(values) > _VALUES_SHOWN else ""
    return ", ".join(f"{value!r:.40}" for value in values[:_VALUES_SHOWN]) + more
