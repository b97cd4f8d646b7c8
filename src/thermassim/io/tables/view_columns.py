"""The columns that say from where each row was seen."""

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.errors import ThermassimError
from thermassim.io.formats.table import Table
from thermassim.io.sources import ObserverColumns
from thermassim.io.tables.angles import (
    RADIAN,
    angle,
    could_be_radians,
    degrees_in,
    from_east,
    states_unit,
)

_ROUNDING = 0.01  # degrees; 3.1416 is a little over half a turn


class ViewColumns:
    def __init__(self, table: Table, columns: ObserverColumns) -> None:
        self._table = table
        self._columns = columns
        self._names = [
            columns.azimuth or columns.phase_angle or "",
            columns.elevation or columns.emission_angle or "",
        ]
        around, self._height = map(self._degrees, self._names)
        elevation = self._height if columns.elevation else 90 - self._height
        overhead = np.abs(elevation - 90) < _ROUNDING
        self._around = np.where(overhead, np.nan_to_num(around), around)
        self.missing: Mask = np.isnan(self._around + elevation)
        self.impossible: Mask = np.abs(elevation) > 90 + _ROUNDING
        self.fields = {"elevation": elevation.clip(-90, 90)}
        if columns.phase_angle:
            self.impossible |= np.abs(around - 90) > 90 + _ROUNDING
            self.fields["phase"] = around
        else:
            self.impossible |= np.abs(around) > 720
            self.fields["azimuth"] = from_east(self._around, columns.azimuth_from)

    def _degrees(self, column: str) -> Array:
        values = angle(self._table, column)
        declared = self._columns.angle_unit
        stated = self._table.unit(column)
        if not degrees_in(stated):
            return values * RADIAN if declared == "rad" else values
        if declared and degrees_in(declared) != degrees_in(stated):
            raise ThermassimError(
                f"{self._table.path}: column {column!r} is in {stated!r}, but "
                f"`observer.angle_unit` is {declared}. Correct one of them."
            )
        return values

    def doubts_on_unit(self, used: Mask) -> list[str]:
        """Refuses what is probably in radians, by the numbers as the file has them."""
        if self._columns.angle_unit or states_unit(self._table, self._names):
            return []
        sizes = [degrees_in(self._table.unit(name)) or 1 for name in self._names]
        around = self._around[used] / sizes[0]
        if not could_be_radians(around, self._height[used] / sizes[1]):
            return []
        cure = "Set `observer.angle_unit: rad` or `deg`, or state it in the header, as `[deg]`."
        # An orbiter that looks straight down has small emission angles, and often a dummy azimuth.
        if self._columns.emission_angle and np.ptp(around) == 0 and sizes == [1, 1]:
            return [f"the emission angles are all below 1.6, and are taken as degrees. {cure}"]
        raise ThermassimError(f"{self._table.path}: these angles look like radians. {cure}")
