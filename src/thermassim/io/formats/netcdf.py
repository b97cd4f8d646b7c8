"""Tables as netCDF variables along one dimension."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.formats.table import Column, Table, locate
from thermassim.io.locking import netcdf_alone

_MOST_ROWS = 50_000_000


def read_netcdf(path: Path, content: bytes, wanted: Sequence[str]) -> Table:
    # From memory: no file locks, and a classic file that is cut short fails, not reads as zeros.
    with netcdf_alone(), netCDF4.Dataset("memory.nc", memory=content) as file:
        names = list(file.variables)
        positions = locate(str(path), names, wanted)
        chosen = {name: file.variables[names[index]] for name, index in positions.items()}
        if any(variable.size > _MOST_ROWS for variable in chosen.values()):
            raise ThermassimError(
                f"{path}: more than {_MOST_ROWS:,} rows. Keep only those you need."
            )
        columns = {name: _column(path, variable) for name, variable in chosen.items()}
        units = {name: getattr(variable, "units", None) for name, variable in chosen.items()}
        dimensions = {variable.dimensions[:1] for variable in chosen.values()}
    if len(dimensions) > 1:
        raise ThermassimError(f"{path}: {', '.join(wanted)} must all lie along one dimension.")
    return Table(path, columns, units, "record", range(1, len(columns[wanted[0]]) + 1))


def _column(path: Path, variable: Any) -> Column:
    values = variable[...]
    if np.asarray(values).dtype == "S1":
        values = netCDF4.chartostring(np.ma.filled(values, b""))
    if np.ndim(values) != 1:
        raise ThermassimError(
            f"{path}: {variable.name!r} has {np.ndim(values)} dimensions. Save it with one: time."
        )
    if values.dtype.kind in "OUS":
        return [cell.strip() for cell in values.astype(str).tolist()]
    if " since " not in getattr(variable, "units", ""):
        return np.ma.filled(values.astype(float), np.nan)
    # xarray stores a missing time as the smallest integer, without declaring it.
    known = np.flatnonzero(np.ma.filled(np.abs(values.astype(float)) < 9e18, False))
    units = variable.units
    counts = np.asarray(values)[known]
    if units.startswith("nanoseconds"):
        units = units.replace("nano", "micro", 1)
        counts = counts // 1000
    times = np.full(values.size, np.datetime64("NaT", "us"))
    calendar = getattr(variable, "calendar", "standard")
    times[known] = netCDF4.num2date(
        counts, units, calendar, only_use_cftime_datetimes=False, only_use_python_datetimes=True
    )
    return times
