"""This module reads angle columns in degrees, including the direction to the observer.

`io.angle_conventions` finds the unit that a file states. Angles that look like undeclared radians
are refused here.
"""

from collections.abc import Sequence

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.errors import ThermassimError
from thermassim.io.angle_conventions import RADIAN, AngleColumn, Setting
from thermassim.io.formats.table import Table
from thermassim.io.sources import ObserverColumns

_ROUNDING = 0.01  # degrees; 3.1416 is a little over half a turn


def angle_column(table: Table, column: str) -> AngleColumn:
    """Return what a table says about one of its columns of angles."""
    place = f"{table.path}: column {column!r}"
    return AngleColumn(place, column, table.unit(column), table.attributes.get(column, {}))


def read_angle(table: Table, column: str) -> Array:
    """Read a column of angles in degrees, which are assumed if nothing states its unit."""
    size = angle_column(table, column).degrees_per_unit()
    return table.numbers(column) * (size or 1)


def states_unit(table: Table, columns: Sequence[str]) -> bool:
    """Return whether an azimuth and an elevation column both state a unit, or one states degrees.

    In either case small values need not be suspected of being radians. If one column states
    radians and the other seems to hold them too without saying so, the table is refused.
    """
    sizes = [angle_column(table, column).degrees_per_unit() for column in columns]
    if set(sizes) == {RADIAN, None}:
        written = np.array([table.numbers(column) for column in columns])
        _refuse_radians(str(table.path), *written[:, ~np.isnan(written).any(axis=0)])
    return all(sizes) or 1 in sizes


def azimuth_from_east(azimuth: Array, convention: str | None) -> Array:
    """Return azimuths in degrees anticlockwise from east, as the model counts them.

    With the ``convention`` "north", the given azimuths run clockwise from north.
    """
    return 90 - azimuth if convention == "north" else azimuth


def _could_be_radians(around: Array, height: Array) -> bool:
    """Return whether three or more directions all lie within about 2π around and π/2 in height."""
    return bool(around.size > 2 and np.abs(around).max() < 6.3 and 0 < np.abs(height).max() < 1.6)


def require_degrees(place: str, azimuth: Array, elevation: Array, stated: bool = False) -> None:
    """Refuse azimuths and elevations that are out of range, or that look like radians.

    The test for radians is skipped if the unit was ``stated``. ``place`` begins the message.
    """
    if np.abs(elevation).max() > 90 or np.abs(azimuth).max() > 720:
        raise ThermassimError(
            f"{place}: elevation must lie from -90 to 90 degrees and azimuth within two turns. "
            "Are the columns swapped, or is this a zenith angle?"
        )
    if not stated:
        _refuse_radians(place, azimuth, elevation)


def _refuse_radians(place: str, azimuth: Array, elevation: Array) -> None:
    if _could_be_radians(azimuth, elevation):
        raise ThermassimError(
            f"{place}: these angles look like radians. Give degrees, or state the unit in a "
            "table's header, as `azimuth [rad]` or `azimuth [deg]`."
        )


class ViewingAngles:
    """This class reads the direction from the surface to the observer for each row of a table.

    ``fields`` holds "elevation" and either "azimuth" (anticlockwise from east) or "phase", in
    degrees and of shape (rows,). An emission angle e gives the elevation 90° - e. The masks
    ``missing`` and ``impossible`` mark rows with a blank angle or one out of range. An observer at
    the zenith needs no azimuth or phase angle.
    """

    def __init__(self, table: Table, columns: ObserverColumns) -> None:
        self._table = table
        self._columns = columns
        names = [
            columns.azimuth or columns.phase_angle or "",
            columns.elevation or columns.emission_angle or "",
        ]
        declared = Setting(
            columns.angle_unit, lambda fault: ThermassimError(f"`observer.angle_unit` {fault}")
        )
        # Without the key, a doubt is the column's own, and its message should not begin with it.
        setting = declared if columns.angle_unit else None
        sizes = [angle_column(table, name).degrees_per_unit(setting) for name in names]
        self._states_unit = all(sizes) or 1 in sizes
        self._sizes = [size or 1 for size in sizes]
        around, self._elevation_or_emission = (
            table.numbers(name) * size for name, size in zip(names, self._sizes, strict=True)
        )
        elevation = (
            self._elevation_or_emission if columns.elevation else 90 - self._elevation_or_emission
        )
        overhead = np.abs(elevation - 90) < _ROUNDING
        self._azimuth_or_phase = np.where(overhead, np.nan_to_num(around), around)
        self.missing: Mask = np.isnan(self._azimuth_or_phase + elevation)
        self.impossible: Mask = np.abs(elevation) > 90 + _ROUNDING
        self.fields = {"elevation": elevation.clip(-90, 90)}
        if columns.phase_angle:
            self.impossible |= np.abs(around - 90) > 90 + _ROUNDING
            self.fields["phase"] = around
        else:
            self.impossible |= np.abs(around) > 720
            self.fields["azimuth"] = azimuth_from_east(self._azimuth_or_phase, columns.azimuth_from)

    def unit_warnings(self, used: Mask) -> list[str]:
        """Refuse the ``used`` rows if their angles look like undeclared radians.

        Angles that could come from an orbiter looking straight down only give a warning.
        """
        if self._states_unit:
            return []
        sizes = self._sizes
        around = self._azimuth_or_phase[used] / sizes[0]
        if not _could_be_radians(around, self._elevation_or_emission[used] / sizes[1]):
            return []
        cure = "Set `observer.angle_unit: rad` or `deg`, or state it in the header, as `[deg]`."
        # An orbiter that looks straight down has small emission angles, and often a dummy azimuth.
        if self._columns.emission_angle and np.ptp(around) == 0 and sizes == [1, 1]:
            return [f"the emission angles are all below 1.6, and are taken as degrees. {cure}"]
        raise ThermassimError(f"{self._table.path}: these angles look like radians. {cure}")
