"""The rows that hold the values which ``where`` asks for."""

import math
import re
import unicodedata

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.io.formats.table import Table, site_name
from thermassim.io.sources import ObservationSource

_VALUES_SHOWN = 12
_PADDED = re.compile(r"0\d")
_SWITCHES = {"true": "1", "false": "0"}


def rows_where(source: ObservationSource, table: Table) -> tuple[Mask, list[str]]:
    """And warnings on the values that no row holds, or that others resemble."""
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
        chosen = np.asarray(matches.any(axis=0))
        spellings = set(map(_loosely, wanted))
        alike = [names[n] for n in np.flatnonzero(~chosen) if _loosely(names[n]) in spellings]
        if alike:
            warnings.append(
                f"`where` leaves out the rows with {_listed(alike)} in column {column!r}. "
                "If that is another spelling of a value to keep, list it too."
            )
        keep &= chosen[index]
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
    plain = unicodedata.normalize("NFKC", text).casefold().removesuffix(".")
    return _SWITCHES.get(plain, plain)


def _listed(values: list[str]) -> str:
    more = " and more" if len(values) > _VALUES_SHOWN else ""
    return ", ".join(f"{value!r:.40}" for value in values[:_VALUES_SHOWN]) + more
