"""What the readers of rasters share: their question, their answer, and reading by windows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices, Mask
from thermassim.errors import ThermassimError
from thermassim.io.sources import RasterSource

_WINDOW = 1024


class Request(NamedTuple):
    """Possible positions only: planetocentric and east, in degrees."""

    source: RasterSource
    latitude: Array
    longitude: Array
    radii_km: Sequence[float] | None
    is_bearing: bool


@dataclass
class Remarks:
    source: RasterSource
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, predicate: str) -> None:
        self.notes.append(f"{self.source.place}: {self.source.file} {predicate}")

    def warn(self, predicate: str) -> None:
        self.warnings.append(f"{self.source.place}: {self.source.file} {predicate}")


class Found(NamedTuple):
    values: Array
    inside: Mask
    unit: str | None
    extent: str
    remarks: Remarks


def refused(source: RasterSource, predicate: str, key: str = "file") -> ThermassimError:
    return source.fault(key, f"{source.path} {predicate}")


def gather(rows: Indices, columns: Indices, read: Callable[[slice, slice], Array]) -> Array:
    """NaN where an index is negative. Only windows that hold sites are read, one at a time."""
    values = np.full(rows.shape, np.nan)
    inside = np.flatnonzero((rows >= 0) & (columns >= 0))
    if not inside.size:
        return values
    across = columns.max() // _WINDOW + 1
    windows = rows[inside] // _WINDOW * across + columns[inside] // _WINDOW
    order = np.argsort(windows)
    for sites in np.split(inside[order], np.flatnonzero(np.diff(windows[order])) + 1):
        row, column = rows[sites], columns[sites]
        top, left = int(row.min()), int(column.min())
        window = read(slice(top, int(row.max()) + 1), slice(left, int(column.max()) + 1))
        values[sites] = window[row - top, column - left]
    return values
