"""Opening the tables that a config names, and reading their local times."""

import re
from collections.abc import Iterable

import numpy as np

from thermassim.arrays import Array
from thermassim.clock import seconds_of
from thermassim.errors import ThermassimError
from thermassim.io.formats.read import read_table
from thermassim.io.formats.table import Table
from thermassim.io.sources import TableSource, TimedSource

_NOT_HOURS = re.compile(r"s|sec|seconds?|min|minutes?|d|days?|sols?|deg|degrees?|°|rad|radians?")


def open_table(source: TableSource, columns: Iterable[str | None]) -> Table:
    named = [column for column in columns if column]
    distinct = list(dict.fromkeys(named))
    return read_table(source.path, distinct, source)


def time_columns(source: TimedSource) -> list[str | None]:
    return [source.local_time, source.hours_past_noon, source.utc]


def utc_seconds(source: TimedSource, table: Table) -> Array:
    """Since 1970; NaN without a date."""
    if not source.utc:
        return np.full(table.rows, np.nan)
    return seconds_of(table.utc(source.utc, source.time_format))


def local_hours(source: TimedSource, table: Table) -> Array:
    """Local time in hours, which runs past 24 where the table spans several days."""
    if source.noon_utc and source.utc:
        seconds = utc_seconds(source, table) - seconds_of(source.noon_utc)
        return 12 + 24 * seconds / source.day_seconds
    column = source.local_time or source.hours_past_noon or ""
    unit = table.unit(column)
    if unit and _NOT_HOURS.fullmatch(unit.strip().lower()):
        raise ThermassimError(
            f"{table.path}: column {column!r} is in {unit!r}, but local time runs from 0 to 24 "
            "local hours a day. Convert it, or give `utc` with `noon_utc`."
        )
    return table.hours(column) + (12 if source.hours_past_noon else 0)


def complete_rows(table: Table, *columns: Array) -> Array:
    """The columns side by side, without the rows in which all are blank; others may have none."""
    values = np.array(columns)
    blank = np.isnan(values)
    incomplete = blank.any(axis=0) & ~blank.all(axis=0)
    if incomplete.any():
        row = incomplete.argmax()
        raise ThermassimError(
            f"{table.path}, {table.place(row)}: a value is missing. Fill it in or remove the row."
        )
    if blank.all():
        raise ThermassimError(f"{table.path}: the table has no values. Check the column names.")
    return values[:, ~blank[0]]
