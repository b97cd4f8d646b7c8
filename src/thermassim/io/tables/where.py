"""This module decides which rows of a table of observations are used, and accounts for the rest.

`RowFilter` serves spots, maps and asteroids alike. It applies `where`, `between`, `valid` and
`exclude_lines`, drops rows with missing values, and counts each dropped row under its reason.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.clock import seconds_of
from thermassim.errors import ThermassimError
from thermassim.io.formats.cells import is_blank
from thermassim.io.formats.table import Table, site_name
from thermassim.io.sources import ChannelSource, ObservationSource
from thermassim.io.tables.images import PixelTable

Blocks = Callable[[], Iterable[Table]]
"""Each call of such a function starts a new pass through the blocks of a table."""

WITHOUT_A_TIME = "without a time"
_VALUES_SHOWN = 12
_PADDED = re.compile(r"0\d")
_BOOLEANS = {"true": "1", "false": "0"}
_PATTERN_ELEMENT = re.compile(r"\[!?+.[^]]*\]|[^*]")
_NOT_CHOSEN = "not chosen by `where`"
# Spreadsheets keep 15 digits, and a sum such as 0.1 + 0.2 is wrong in the 17th.
_DOUBLE_ROUNDING = 5e-15
# From this size on a number may be a date, whose eighth digit tells epochs apart.
_LEAST_DATE = 1e4


def filter_columns(source: ObservationSource) -> list[str | None]:
    """List the columns that `RowFilter` reads, with None if `valid` is not set."""
    wheres = [source.where, *(channel.where for channel in source.channels.values())]
    return [source.valid, *(column for where in wheres for column in where or ())]


class RowFilter:
    """This class selects each channel's rows, and counts the others by the reason for the drop.

    Give each block to `select`. Then, for each channel, take its rows with `rows_of` and pass what
    was read from them to `keep`. Call `require_selection` once all blocks have been selected.
    """

    def __init__(self, source: ObservationSource, blocks: Blocks) -> None:
        self._source = source
        self._where = _Where(source, source.title, blocks)
        self._channel_where = {
            name: _Where(channel, source.title, lambda: map(self._where.applied_to, blocks()))
            for name, channel in source.channels.items()
        }
        self._unseen_lines = np.array(source.exclude_lines, int)
        self._row_word = "line"
        self._dropped = {name: Counter[str]() for name in source.channels}
        self._total = 0
        self._selected = 0
        self._channel_selected: Counter[str] = Counter()
        self.warnings = [
            warning
            for where in (self._where, *self._channel_where.values())
            for warning in where.warnings
        ]
        """These name the wanted values that no row holds, and similar values left out."""

    def select(self, table: Table) -> Table:
        """Return the rows of a block that `observations.where` keeps."""
        self._total += table.rows
        if self._unseen_lines.size:
            self._unseen_lines = np.setdiff1d(self._unseen_lines, table.row_numbers)
        self._row_word = table.row_word
        selected = self._where.applied_to(table)
        self._selected += selected.rows
        for name, dropped in self._dropped.items():
            if not self._source.images or name in table.columns:  # An image holds one channel.
                dropped[_NOT_CHOSEN] += table.rows - selected.rows
        return selected

    def rows_of(self, channel: str, table: Table) -> tuple[Table, Mask]:
        """Return the selected rows that a channel's own `where` keeps, as a table and as a mask."""
        chosen = self._channel_where[channel].keeps(table)
        own = table if chosen.all() else table.only(chosen)
        self._channel_selected[channel] += own.rows
        self._dropped[channel][_NOT_CHOSEN] += table.rows - own.rows
        return own, chosen

    def exclusions(self, table: Table, seconds: Array, has_time: Mask) -> dict[str, Mask]:
        """Map each reason for dropping a row by its time, flag or line to the rows that it fits.

        ``seconds`` holds each row's UTC since 1970, or NaN if it has only a local time.
        """
        source = self._source
        reasons = {WITHOUT_A_TIME: ~has_time}
        if source.between:
            first, last = seconds_of(source.between)
            reasons["outside `between`"] = ~((first <= seconds) & (seconds <= last))
        if source.valid:
            reasons["flagged invalid"] = ~table.flags(source.valid, source.valid_when)
        reasons["in `exclude_lines`"] = np.isin(table.row_numbers, source.exclude_lines)
        return reasons

    def keep(
        self, channel: str, reasons: dict[str, Mask], has_value: Mask, has_error: Mask
    ) -> Mask:
        """Return the rows to keep, and count each other row under the first reason that fits it."""
        missing = {"without a value": ~has_value, "without a positive error": ~has_error}
        keep = np.ones(has_value.size, bool)
        for reason, applies in (reasons | missing).items():
            self._dropped[channel][reason] += int((keep & applies).sum())
            keep &= ~applies
        return keep

    def require_selection(self) -> None:
        """Refuse a line in `exclude_lines` that holds no data, and a `where` that keeps no row."""
        source = self._source
        if self._unseen_lines.size:
            absent = f"{self._row_word} {self._unseen_lines.min()}"
            raise source.fault("exclude_lines", f"{source.file} has no {absent} of data.")
        if self._total and not self._selected:
            raise self._where.keeps_nothing()

    def no_usable_row(self, channel: str) -> ThermassimError:
        """Return the error for a channel that has lost all of its rows."""
        if self._selected and not self._channel_selected[channel]:
            return self._channel_where[channel].keeps_nothing()
        return ThermassimError(
            f"{self._source.path}: no usable row for channel {channel} "
            f"({self.reasons(channel) or 'the table is empty'}). "
            "Check `between`, `valid` and the columns."
        )

    def reasons(self, channel: str, repeated: int = 0) -> str:
        """List how many of a channel's rows each reason dropped, with ``repeated`` duplicates."""
        dropped = {**self._dropped[channel], "repeated exactly": repeated}
        return ", ".join(f"{count:,} {reason}" for reason, count in dropped.items() if count)

    def account(self, channel: str, repeated: int = 0) -> str:
        """Say how many of a channel's rows were dropped and why, with ``repeated`` duplicates."""
        return f"dropped {self.reasons(channel, repeated) or 'none'}"

    def notes(self, of_table: Iterable[str], filled: Mapping[str, int]) -> list[str]:
        """Give the table's size, the notes on how it was read, and each column's fill values."""
        fills = [
            f"Column {name!r} holds {count:,} fill value(s)." for name, count in filled.items()
        ]
        return [f"{self._source.title}: {self._total:,} rows.", *of_table, *fills]


class _Where:
    """This class applies one `where`, whose columns each have values, patterns or a range.

    Values and patterns take a pass through all blocks first, to settle which spellings match.
    """

    def __init__(
        self, section: ObservationSource | ChannelSource, file: str, blocks: Blocks
    ) -> None:
        self._section = section
        self._file = file
        self.warnings: list[str] = []
        self._ranges: dict[str, tuple[float, float]] = {}
        values: dict[str, Sequence[str]] = {}
        patterns: dict[str, Sequence[str]] = {}
        where: Mapping[str, Any] = section.where or {}
        for column, wanted in where.items():
            if not isinstance(wanted, Mapping):
                values[column] = wanted
                continue
            if "matches" in wanted:
                patterns[column] = wanted["matches"]
            if "min" in wanted or "max" in wanted:
                self._ranges[column] = wanted.get("min", -math.inf), wanted.get("max", math.inf)
        held: dict[str, dict[str, float]] = {column: {} for column in values | patterns}
        for table in blocks() if held else ():
            for column, numbers in held.items():
                numbers |= {name: table.number_in(name) for name in table.distinct(column)[0]}
        self._chosen: dict[str, set[str]] = {}
        for column, numbers in held.items():
            if not numbers:  # a table without rows is refused later, with its own reason
                continue
            if column in values:
                self._chosen[column] = self._with_values(column, values[column], numbers)
            else:
                self._chosen[column] = self._with_patterns(column, patterns[column], list(numbers))

    def keeps(self, table: Table) -> Mask:
        """Return the mask of the rows to keep in one block."""
        keep = np.ones(table.rows, bool)
        for column, chosen in self._chosen.items():
            names, index = table.distinct(column)
            keep &= np.array([name in chosen for name in names], bool)[index]
        for column, (least, most) in self._ranges.items():
            numbers = self._numbers(table, column, keep)
            if column == "longitude" and isinstance(table, PixelTable):
                # An image has no numbers of its own to go by, so its longitudes wrap around.
                numbers -= 360 * np.floor((numbers - least) / 360)
            above = (numbers >= least) | _equal_as_typed(numbers, least)
            below = (numbers <= most) | _equal_as_typed(numbers, most)
            keep[keep] = above & below
        return keep

    def applied_to(self, table: Table) -> Table:
        """Return the rows to keep in one block."""
        return table.only(self.keeps(table)) if self._section.where else table

    def keeps_nothing(self) -> ThermassimError:
        """Return the error for a table in which no row meets all the conditions."""
        message = f"no row of {self._file} holds all of these values at once. Ask for less."
        if self._ranges:
            message += " `min` and `max` are in the file's own numbers, before any conversion."
        return self._section.fault("where", message)

    def _numbers(self, table: Table, column: str, rows: Mask) -> Array:
        """Read a column in the given rows only, because the others may hold anything."""
        if table.holds_dates(column):
            advice = "holds times, and `min` and `max` take numbers. Choose dates with `between`."
            raise self._section.fault(f"where.{column}", f"this column of {self._file} {advice}")
        return replace(table.only(rows), filled={}).numbers(column)

    def _with_values(self, column: str, wanted: Sequence[str], held: dict[str, float]) -> set[str]:
        """Return the spellings in a column that match the wanted values, and warn of near misses.

        ``held`` maps each distinct cell of the column to its number, or to NaN if it is not one.
        """
        names, numbers = list(held), np.array(list(held.values()))
        matches = np.array([_matching(names, numbers, site_name(value)) for value in wanted])
        like_patterns = [value for value in wanted if re.search(r"[?*[]", value)]
        hint = f" Write a pattern as {{matches: {like_patterns[0]!r}}}." if like_patterns else ""
        chosen = self._matched(column, wanted, names, matches, hint)
        spellings = set(map(_normalised, wanted))
        alike = [name for name in names if name not in chosen and _normalised(name) in spellings]
        if alike:
            self.warnings.append(
                f"`where` leaves out the rows with {_listed(alike)} in column {column!r}. "
                "If that is another spelling of a value to keep, list it too."
            )
        return chosen

    def _with_patterns(self, column: str, patterns: Sequence[str], names: list[str]) -> set[str]:
        """Return the cells of a column that fit one of the patterns.

        A spreadsheet or pandas turns the flags 0000 and 0011 into the numbers 0 and 11. If no cell
        has a leading zero, whole numbers are therefore padded to a pattern's fixed length.
        """
        may_have_lost_zeros = not any(_PADDED.match(name) and name.isdigit() for name in names)
        matches = np.zeros((len(patterns), len(names)), bool)
        widths = [len(_PATTERN_ELEMENT.findall(pattern)) for pattern in patterns]
        padded = {}
        for row, (pattern, width) in enumerate(zip(patterns, widths, strict=True)):
            pads = may_have_lost_zeros and "*" not in pattern
            for index, name in enumerate(names):
                cell = name.zfill(width) if pads and name.isdigit() else name
                matches[row, index] = fnmatchcase(cell, pattern) and not is_blank(name)
                if matches[row, index] and cell != name:
                    padded[name] = cell
        chosen = self._matched(column, patterns, names, matches)
        if padded:
            self.warnings.append(
                f"`where` takes {_listed(list(padded))} in column {column!r} for "
                f"{_listed(list(padded.values()))}, as flags that have lost their leading zeros. "
                "If they are plain numbers, list the values or give `min` and `max`."
            )
        short = [n for n in names if n not in chosen and len(n) < min(widths) and not is_blank(n)]
        if short and not padded:
            self.warnings.append(
                f"`where` leaves out the rows with {_listed(short)} in column {column!r}, which "
                "are shorter than the pattern. To keep them, list a pattern of their length too."
            )
        return chosen

    def _matched(
        self, column: str, wanted: Sequence[str], names: list[str], matches: Mask, hint: str = ""
    ) -> set[str]:
        """Return the cells that match anything wanted, and report what matches no cell.

        ``matches`` has a row for each of ``wanted``, and a column for each of ``names``.
        """
        absent = [value for value, found in zip(wanted, matches, strict=True) if not found.any()]
        if absent:
            message = (
                f"no row of {self._file} holds {_listed(absent)} in column {column!r}. "
                f"It holds {_listed(names)}.{hint}"
            )
            if not matches.any():
                raise self._section.fault(f"where.{column}", message)
            self.warnings.append(f"`where`: {message}")
        return {names[n] for n in np.flatnonzero(matches.any(axis=0))}


def _equal_as_typed(numbers: Array, typed: float) -> Mask:
    """Return which numbers equal one from the config, if stored in double or single precision.

    A tolerance as wide as single precision would merge Julian dates that are hours apart. So only
    the single-precision value itself counts, and only if that precision holds the typed digits.
    """
    if not math.isfinite(typed) or typed == int(typed):
        return np.asarray(numbers == typed)
    forms = {typed}
    if float(f"{typed:.7g}") == typed:
        single = float(np.float32(typed))
        forms.add(single)
        if abs(typed) < _LEAST_DATE:  # a text file may hold it rounded, as 0.100000001
            forms |= {float(f"{single:.{digits}g}") for digits in range(8, 16)}
    equal = [np.abs(numbers - form) <= _DOUBLE_ROUNDING * abs(form) for form in forms]
    return np.asarray(np.any(equal, axis=0))


def _matching(names: list[str], numbers: Array, value: str) -> Mask:
    """Return which of a column's distinct cells match a value, as text or as a number.

    Letter case and leading zeros are ignored only if no cell matches the value as it was written.
    """
    same = np.array([name == value for name in names], bool)
    try:
        number = float(value)
    except ValueError:
        number = math.nan
    equal = _equal_as_typed(numbers, number) & (abs(number) < 2**53)
    if not _PADDED.match(value):
        same |= equal & np.array([not _PADDED.match(name) for name in names], bool)
    if same.any():
        return same
    return equal | np.array([_normalised(name) == _normalised(value) for name in names], bool)


def _normalised(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).casefold().removesuffix(".")
    return _BOOLEANS.get(plain, plain)


def _listed(values: list[str]) -> str:
    more = " and more" if len(values) > _VALUES_SHOWN else ""
    return ", ".join(f"{value!r:.40}" for value in values[:_VALUES_SHOWN]) + more
