"""This module reads netCDF variables as the columns of a table.

Variables along one dimension give a row for each index. Gridded variables, such as T(time, lat,
lon), are broadcast against their coordinates and flattened. `netcdf_file` decodes the values.
"""

import itertools
import math
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.formats.column_names import element_index, locate_elements
from thermassim.io.formats.netcdf_file import NetcdfFile, Variable, open_netcdf
from thermassim.io.formats.table import Column, Table
from thermassim.io.formats.timescales import SCALES, decode_cf_times, utc_columns
from thermassim.io.sources import TableSource, TimedSource

NETCDF_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
MAX_ROWS_IN_BLOCKS = 200_000_000
_MAX_RECORDS = 50_000_000
_MAX_BROADCAST_ROWS = 20_000_000

Grid = dict[str, int]
"""A grid maps the dimensions that make the rows, slowest first, to their lengths."""
_Hyperslab = dict[str, slice]
"""A hyperslab is a box within the grid, given as a slice along each dimension."""

_PLACE_NAME = re.compile(r"(?i)time|hour|utc|site|(?<![a-z])(lat|lon|l[mt]?st|lt\b)")
_PLACE_UNIT = re.compile(r"(?i)deg(rees?)?(_?(n|e|w|north|east|west))?|h|hours?|.* since .*")
_QUALITY_NAME = re.compile(r"(?i)sigma|err|uncert|std|noise|flag|valid|quality|mask")


@dataclass(eq=False)
class _Field(Variable):
    """This is a netCDF variable, with the element of it that a column requests."""

    element: int | None
    is_time: bool
    """This is true if the config takes times from the variable."""

    def row_positions(self, grid: Grid) -> list[int]:
        """Return where the grid's dimensions are among this variable's, in the grid's order."""
        return [self.dimensions.index(axis) for axis in grid if axis in self.dimensions]


@dataclass(kw_only=True)
class _GridTable(Table):
    """This table is a flattened grid, whose messages also give a row's index on each dimension."""

    grid: Grid

    def place(self, row: int | np.intp) -> str:
        if len(self.grid) < 2:
            return super().place(row)
        indices = np.unravel_index(self.row_numbers[int(row)] - 1, tuple(self.grid.values()))
        along = [f"{axis} {index + 1}" for axis, index in zip(self.grid, indices, strict=True)]
        return f"{super().place(row)} ({', '.join(along)}, counted from 1)"


def read_netcdf(path: Path, content: bytes, wanted: Sequence[str], options: TableSource) -> Table:
    """Read the wanted variables from a file's ``content`` as one table."""
    with closing(netcdf_blocks(path, content, wanted, options, None)) as blocks:
        return next(blocks)


def netcdf_blocks(
    path: Path, content: bytes | None, wanted: Sequence[str], options: TableSource, rows: int | None
) -> Generator[Table, None, None]:
    """Yield the wanted variables in blocks of at most ``rows`` rows, or whole if that is None.

    If ``content`` is None, the child process maps the file, and this process never holds it.
    """
    with open_netcdf(path, content) as file:
        fields = {}
        for name, (position, element) in locate_elements(path, file.names, wanted).items():
            variable = file.variable(file.names[position])
            fields[name] = _Field(
                **vars(variable), element=element, is_time=_is_time(name, options)
            )
        grid = _find_grid(path, list(fields.values()))
        elements = {name: _element_slices(path, field, grid) for name, field in fields.items()}
        units = {name: _unit(path, field.name, field.attributes) for name, field in fields.items()}
        most = _row_limit(path, grid, in_blocks=rows is not None)
        first = 1
        for slab in _hyperslabs(grid, rows or most):
            columns = {
                name: _column(file, field, elements[name], grid, slab)
                for name, field in fields.items()
            }
            numbers = range(first, first + len(columns[wanted[0]]))
            first = numbers.stop
            yield _GridTable(
                path,
                columns,
                dict(units),
                "record",
                numbers,
                attributes={name: field.attributes for name, field in fields.items()},
                grid=grid,
            )


def _is_time(name: str, options: TableSource) -> bool:
    if not isinstance(options, TimedSource):
        return False
    return name in (options.local_time, options.hours_past_noon, *utc_columns(options))


def _row_limit(path: Path, grid: Grid, in_blocks: bool) -> int:
    """Return the largest number of rows allowed, and refuse a grid that has more."""
    most = _MAX_BROADCAST_ROWS if len(grid) > 1 else _MAX_RECORDS
    if in_blocks:
        most = MAX_ROWS_IN_BLOCKS
    if math.prod(grid.values()) > most:
        sizes = " by ".join(f"{length:,} along {axis!r}" for axis, length in grid.items())
        raise ThermassimError(
            f"{path}: more than {most:,} rows ({sizes}). Keep only those you need."
        )
    return most


def _column(
    file: NetcdfFile, field: _Field, elements: list[slice], grid: Grid, slab: _Hyperslab
) -> Column:
    """Read one variable within a hyperslab, decode it, and broadcast it to one value per row."""
    positions = field.row_positions(grid)
    slices = list(elements)
    for position in positions:
        slices[position] = slab[field.dimensions[position]]
    values = file.read(field, slices)
    values = np.moveaxis(values, positions, range(len(positions))).ravel()
    is_text = values.dtype.kind == "U"
    if is_text:
        values = np.array([cell.strip() for cell in values.tolist()], object)
    elif " since " in field.unit.lower():
        # xarray stores a missing time as the smallest integer, without declaring it.
        counts = np.where(np.abs(values) < 9e18, values, np.nan)
        values = decode_cf_times(f"{file.path}: {field.name!r}", counts, field.attributes)
    lengths = {axis: part.stop - part.start for axis, part in slab.items()}
    own_shape = [length if axis in field.dimensions else 1 for axis, length in lengths.items()]
    column = np.broadcast_to(values.reshape(own_shape), tuple(lengths.values())).flatten()
    return list(column) if is_text else column


def _unit(path: Path, name: str, attributes: dict[str, Any]) -> str | None:
    """Return a variable's unit, with its time scale appended if it has one but no epoch."""
    unit = str(attributes.get("units", "")).strip()
    if "time_scale" not in attributes or " since " in unit.lower():
        return unit or None
    stated = str(attributes["time_scale"]).strip()
    if stated.upper() not in SCALES:
        raise ThermassimError(f"{path}: {name!r} is in the time scale {stated!r}. Save it in UTC.")
    return f"{unit} {SCALES[stated.upper()].upper()}".strip()


def _find_grid(path: Path, fields: Sequence[_Field]) -> Grid:
    """Choose the dimensions that make the rows, and refuse variables that share no grid."""
    lengths: dict[str, int] = {}
    for field in fields:
        lengths |= dict(zip(field.dimensions, field.shape, strict=True))
    whole = [field for field in fields if field.element is None]
    needed = {axis for field in whole for axis in field.dimensions if lengths[axis] != 1}
    spanned = any(needed <= set(field.dimensions) for field in fields)
    # Groups may each have a dimension of the same name.
    agree = all(field.shape == tuple(map(lengths.get, field.dimensions)) for field in fields)
    if not spanned or not agree:
        listed = ", ".join(f"{field.name}({', '.join(field.dimensions)})" for field in fields)
        raise ThermassimError(
            f"{path}: {listed} must all lie along one dimension, or along the dimensions of one "
            "of them. Name variables of the same grid."
        )
    narrowest = min(fields, key=lambda field: len(field.dimensions))
    shared = [
        axis for axis in narrowest.dimensions if all(axis in field.dimensions for field in fields)
    ]
    axes = {axis for axis in lengths if _is_row_dimension(axis, fields)} | set(shared[:1])
    by_width = sorted(fields, key=lambda field: -len(axes.intersection(field.dimensions)))
    return {axis: lengths[axis] for field in by_width for axis in field.dimensions if axis in axes}


def _is_row_dimension(axis: str, fields: Sequence[_Field]) -> bool:
    """Return whether each index along a dimension is a row, and not an element of a vector.

    That is so if a time, a position or another coordinate varies along it. If only a value and its
    error do, as along ``band``, the bands would be mistaken for repeated measurements.
    """
    along = [field for field in fields if axis in field.dimensions]
    if len({field.name for field in along}) < 2:
        return False
    width = max(len(field.dimensions) for field in along)
    measured_units = {field.unit for field in along if len(field.dimensions) == width} - {""}
    for field in along:
        if field.element is not None:
            continue
        if field.is_time or field.is_coordinate:
            return True
        if _QUALITY_NAME.search(field.name):
            continue
        if _PLACE_NAME.search(field.name) or _PLACE_UNIT.fullmatch(field.unit):
            return True
        if len(field.dimensions) < width and field.unit not in measured_units:
            return True
    return False


def _element_slices(path: Path, field: _Field, grid: Grid) -> list[slice]:
    """Return a slice for each of a variable's dimensions: all rows, or the requested element."""
    rows = field.row_positions(grid)
    others = [position for position in range(len(field.dimensions)) if position not in rows]
    long = [position for position in others if field.shape[position] != 1]
    names = " and ".join(repr(field.dimensions[position]) for position in long)
    count = math.prod(field.shape[position] for position in long)
    if len(long) > 1:
        raise ThermassimError(
            f"{path}: {field.name!r} holds a matrix in each row, along {names}. Name the times or "
            "positions along them, or save the element as a variable."
        )
    if long and field.element is None:
        raise ThermassimError(
            f"{path}: {field.name!r} holds {count} values in a row, along {names}. Name one, from "
            f'"{field.name}[1]" to "{field.name}[{count}]", or name the times or positions along '
            "that dimension."
        )
    if field.element is not None and not others and len(rows) > 1:
        raise ThermassimError(
            f"{path}: {field.name!r} has no element to choose, as other columns lie along all its "
            "dimensions. Remove the brackets, or choose the same element of those columns."
        )
    index = element_index(path, field.name, count, field.element)
    slices = [slice(None)] * len(field.dimensions)
    for position in long:
        slices[position] = slice(index, index + 1)
    return slices


def _hyperslabs(grid: Grid, rows: int) -> Iterator[_Hyperslab]:
    """Cut the grid into boxes of at most ``rows`` rows, in the order of the flattened table."""
    lengths = list(grid.values())
    whole = [slice(0, length) for length in lengths]
    if math.prod(lengths) <= rows:
        yield dict(zip(grid, whole, strict=True))
        return
    cut = next(n for n in range(len(lengths)) if math.prod(lengths[n + 1 :]) <= rows)
    step = rows // math.prod(lengths[cut + 1 :])
    for outer in itertools.product(*map(range, lengths[:cut])):
        for start in range(0, lengths[cut], step):
            slices = [slice(index, index + 1) for index in outer]
            slices.append(slice(start, min(start + step, lengths[cut])))
            yield dict(zip(grid, slices + whole[cut + 1 :], strict=True))
