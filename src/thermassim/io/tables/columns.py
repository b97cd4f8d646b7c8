"""Opening the tables that a config names, and reading their local times."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from thermassim.arrays import Array
from thermassim.clock import seconds_of
from thermassim.errors import ThermassimError
from thermassim.io.formats.read import read_blocks, read_table
from thermassim.io.formats.table import Table
from thermassim.io.sources import TableSource, TimedSource
from thermassim.io.tables.instants import read_instants

_NOT_HOURS = re.compile(
    r"[mnuµμ]?s|(milli|micro|nano)?sec(ond)?s?|mins?|minutes?|d|days?|sols?"
    r"|deg|degrees?|°|rad|radians?"
)


def open_table(source: TableSource, columns: Iterable[str | None]) -> Table:
    named = [column for column in columns if column]
    distinct = list(dict.fromkeys(named))
    return read_table(source.path, distinct, source)


def open_blocks(source: TableSource, columns: Iterable[str | None]) -> Iterator[Table]:
    """The same table in parts, which bounds the memory."""
    return read_blocks(source.path, list(dict.fromkeys(filter(None, columns))), source)


def utc_columns(source: TimedSource) -> list[str]:
    return [source.utc] if isinstance(source.utc, str) else list(source.utc or ())


def time_columns(source: TimedSource) -> list[str | None]:
    return [source.local_time, source.hours_past_noon, *utc_columns(source)]


def utc_seconds(source: TimedSource, table: Table) -> Array:
    """Since 1970; NaN without a date."""
    if not source.utc:
        return np.full(table.rows, np.nan)
    return seconds_of(read_instants(table, utc_columns(source), source.time_format))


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


def is_mean_solar_time(table: Table, column: str) -> bool:
    """By the column's name or unit, or by the first of its cells, as Sol-00010M14:03:22."""
    raw = table.columns[column]
    first = " ".join(raw[:100]) if isinstance(raw, list) else ""
    return bool(re.search(r"(?i)lmst|\d\s*m\s*\d+:", f"{column} {table.unit(column)} {first}"))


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
