"""This module opens the tables that a config names, and reads their time columns.

UTC comes from one column, or from a date and a time of day in two, and is converted from any time
scale or zone that their headers state. Local solar time is read in hours or derived from UTC. The
readers of observations, Sun tables and asteroid fluxes share these functions.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from thermassim.arrays import Array, Instants
from thermassim.clock import seconds_of
from thermassim.errors import ThermassimError
from thermassim.io.formats.cells import offset_hours
from thermassim.io.formats.column_names import split_unit
from thermassim.io.formats.read import read_blocks, read_table
from thermassim.io.formats.table import Table
from thermassim.io.formats.timescales import TIME_FORMATS, duration, to_utc, utc_columns
from thermassim.io.sources import TableSource, TimedSource
from thermassim.io.units import conversion_factor

_ORIGINS = {
    "jd": r"-?471[23].*",
    "mjd": r"1858-11-17[ t0:.z]*(utc)?",
    "et": r"j2000.*|2000-01-01[ t]12[0:.]* ?(tdb|tt|et)?",
    "unix": r"(the )?(unix )?epoch|1970(-0?1-0?1)?[ t0:.z]*(utc)?",
}
_SCALE = re.compile(r"(?:m?jd)?(tdb|tdt|tt|tai|tcb|tcg|gps|et)")
# These are refused: barycentric, heliocentric, spacecraft and local solar times do not give UTC,
# and the names of zones are ambiguous or change with the season.
_OTHER_CLOCK = re.compile(
    r"[bh]m?jd(tdb|tt|utc)?|sclk|l[mt]?st|[ecmp][sd]t|[cew]es?t|mes?z|ae[sd]t|[bhijk]st|msk"
)
_OTHER_CLOCK_IN_UNIT = re.compile(r"local|\b(africa|america|asia|australia|europe|pacific|us)/")
_ZONE = re.compile(r"(?:(?<![a-z])(?:utc?|gmt)\s*|\|\s*)([+-])\s*(\d[\d:.]*)")
_ZONE_IN_CELL = re.compile(r"(?im):\d\d(?:[.,]\d*)? *(?:[ap]m *)?(?:z|utc?|gmt|[+-]\d[\d:]*)$")

_NO_DURATION = re.compile(r"sols?|deg|degrees?|°|rad|radians?")


def open_table(source: TableSource, columns: Iterable[str | None]) -> Table:
    """Read the named columns of a configured table. Repeated names and None are skipped."""
    return read_table(source.path, _distinct(columns), source)


def open_blocks(source: TableSource, columns: Iterable[str | None]) -> Iterator[Table]:
    """Read the same table as `open_table` in blocks of rows, which saves memory on large files."""
    return read_blocks(source.path, _distinct(columns), source)


def _distinct(columns: Iterable[str | None]) -> list[str]:
    return list(dict.fromkeys(filter(None, columns)))


def read_instants(table: Table, columns: Sequence[str], time_format: str | None) -> Instants:
    """Return each row's UTC as datetime64[us], from one column or from a date and a time column.

    ``time_format`` ("jd", "mjd", "unix" or "et") says how to read numbers in the first column.
    """
    first = columns[0]
    if time_format and not table.holds_dates(first):
        _require_unit_of_format(table, first, time_format)
    times = table.utc(first, time_format)
    if len(columns) == 2:
        table.refuse_rows(
            (times != times.astype("M8[D]")) & ~np.isnat(times),
            f"column {first!r} holds a time of day as well as a date. Give `utc` that column "
            "alone, or dates first and times second.",
        )
        times = times + duration(_time_of_day(table, columns[1]))
    stated = {_stated_clock(table, column, time_format) for column in columns} - {None}
    if len(stated) > 1:
        raise _fault(table, first, f"and column {columns[1]!r} state different clocks. Mend one")
    clock = stated.pop() if stated else None
    if not clock or clock == "utc":
        return times
    for column in columns:
        raw = table.columns[column]
        if isinstance(raw, list) and _ZONE_IN_CELL.search("\n".join(raw)):
            raise _fault(table, column, "states a clock in its header and in its cells. Keep one")
    if isinstance(clock, float):
        return times - duration(3600 * clock)
    return to_utc(times, clock)


def _fault(table: Table, column: str, message: str) -> ThermassimError:
    return ThermassimError(f"{table.path}: column {column!r} {message}.")


def _size_in(unit: str | None, target: str) -> float | None:
    """Return the size in ``target`` of the unit of time that begins a text, or else None."""
    first_word = re.split(r"[\s,]", (unit or "").strip().lower())[0]
    singular = re.sub(r"(?<=second)s$|(?<=^[mnuµμ]s)ecs?$", "", first_word)
    singular = re.sub(r"^(milli|micro|nano)secs?$", r"\1second", singular)
    return conversion_factor(singular, target) if singular.isalpha() else None


def _require_unit_of_format(table: Table, column: str, time_format: str) -> None:
    """Refuse a column whose stated unit or epoch contradicts ``time_format``."""
    unit = table.unit(column) or ""
    _, unit_seconds = TIME_FORMATS[time_format]
    other_size = _size_in(unit, "s" if unit_seconds == 1 else "d") not in (None, 1)
    origin = re.search(r"\b(?:since|past|after|from) +(.+)", unit.lower())
    if other_size or (origin and not re.fullmatch(_ORIGINS[time_format], origin[1])):
        cure = "Correct `time_format`, or convert the column"
        raise _fault(table, column, f"is in {unit!r}, which is not {time_format}. {cure}")


def _time_of_day(table: Table, column: str) -> Array:
    """Return seconds past midnight, from clock times or from numbers with a stated unit."""
    raw = table.columns[column]
    size = _size_in(table.unit(column), "s")
    if size is None or (isinstance(raw, list) and ":" in "".join(raw)):
        return table.seconds_of_day(column)
    seconds = table.numbers(column) * size
    table.refuse_rows(
        (seconds < 0) | (seconds > 86401),
        f"the time in column {column!r} lies outside its day. Is its unit really "
        f"{table.unit(column)!r}?",
    )
    return seconds


def _stated_clock(table: Table, column: str, time_format: str | None) -> str | float | None:
    """Return the clock that a column's name and unit state, and refuse an ambiguous one.

    The result is the name of a time scale, a zone's hours ahead of UTC, or None if no clock is
    stated or the format's reader has already converted the column.
    """
    name, in_brackets = split_unit(column)
    unit = (table.unit(column) or in_brackets or "").lower().replace("−", "-")
    is_decoded = table.holds_dates(column)
    if is_decoded and " since " not in unit:  # its format knows scales, and its reader gave UTC
        return None
    header = name.lower() if is_decoded else f"{name.lower()}|{unit}"
    words = re.findall(r"[a-z]+", header)
    cure = "Convert it to UTC, or state TDB, TT, TAI, GPS or an offset, as `time [UTC+2]`"
    other = [word for word in words if _OTHER_CLOCK.fullmatch(word)]
    if other or _OTHER_CLOCK_IN_UNIT.search(unit):
        said = other[0].upper() if other else unit
        raise _fault(table, column, f"states {said!r}, from which UTC does not follow. {cure}")
    scales = {match[1] for match in map(_SCALE.fullmatch, words) if match}
    if time_format == "et" and not is_decoded:
        scales -= {"et", "tdb", "tt", "tdt"}  # these agree to 2 ms, and are converted already
    elif "et" in scales and not time_format and len(scales) == 1:
        raise _fault(table, column, f"states ET, which may be ephemeris or Eastern time. {cure}")
    clocks: set[str | float] = {{"et": "tdb", "tdt": "tt"}.get(scale, scale) for scale in scales}
    for sign, digits in _ZONE.findall(header):
        try:
            clocks.add(offset_hours(sign + digits) or "utc")
        except ValueError as error:
            raise _fault(table, column, f"states a zone, but {error}") from None
    if not clocks or clocks == {"utc"}:
        return "utc" if clocks or re.search(r"\b(utc|gmt)\b", unit) else None
    if len(clocks) > 1 or (scales and re.search(r"\butc\b", unit)):
        raise _fault(table, column, "states two different clocks. Keep one in its header")
    if is_decoded or time_format in ("et", "unix"):
        counted = "its unit" if is_decoded else f"`time_format: {time_format}`"
        raise _fault(table, column, f"states another clock than {counted} has. Correct one of them")
    return clocks.pop()


def time_columns(source: TimedSource) -> list[str | None]:
    """Return the names of all time columns in the config, with None for those that are not set."""
    return [source.local_time, source.hours_past_noon, *utc_columns(source)]


def utc_seconds(source: TimedSource, table: Table) -> Array:
    """Return each row's UTC in seconds since 1970, or NaN where there is no date."""
    if not source.utc:
        return np.full(table.rows, np.nan)
    return seconds_of(read_instants(table, utc_columns(source), source.time_format))


def local_hours(source: TimedSource, table: Table) -> Array:
    """Return each row's local solar time in hours, which may run past 24 over several days.

    With `noon_utc`, it is 12 + 24 (t - t_noon) / P, where P is the length of the solar day.
    """
    if source.noon_utc and source.utc:
        seconds = utc_seconds(source, table) - seconds_of(source.noon_utc)
        return 12 + 24 * seconds / source.day_seconds
    column = source.local_time or source.hours_past_noon or ""
    unit = table.unit(column)
    if unit and (
        _NO_DURATION.fullmatch(unit.strip().lower()) or _size_in(unit, "h") not in (None, 1)
    ):
        raise ThermassimError(
            f"{table.path}: column {column!r} is in {unit!r}, but local time runs from 0 to 24 "
            "local hours a day. Convert it, or give `utc` with `noon_utc`."
        )
    return table.hours(column) + (12 if source.hours_past_noon else 0)


def is_mean_solar_time(table: Table, column: str) -> bool:
    """Return whether a column holds local mean solar time (LMST) rather than true solar time.

    Its name or unit may say so, or its first cells may have the form Sol-00010M14:03:22.
    """
    raw = table.columns[column]
    first = " ".join(raw[:100]) if isinstance(raw, list) else ""
    return bool(re.search(r"(?i)lmst|\d\s*m\s*\d+:", f"{column} {table.unit(column)} {first}"))


def complete_rows(table: Table, *columns: Array) -> Array:
    """Stack columns into an array of shape (columns, rows), dropping rows that are wholly blank.

    A row that is only partly blank is refused, and so is a table without values.
    """
    values = np.array(columns)
    blank = np.isnan(values)
    incomplete = np.asarray(blank.any(axis=0) & ~blank.all(axis=0))
    table.refuse_rows(incomplete, "a value is missing. Fill it in or remove the row.")
    if blank.all():
        raise ThermassimError(f"{table.path}: the table has no values. Check the column names.")
    return values[:, ~blank[0]]
