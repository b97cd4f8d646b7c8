"""This module defines `Table`, the form in which every format's reader returns its columns.

A `Table` converts its raw cells to numbers, times, flags or names on request, and its errors give
the file and the row. A large file arrives as several tables, called blocks, and
`with_shared_conventions` makes them agree on the decimal mark and the order of day and month.
"""

import functools
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thermassim.arrays import Array, Indices, Instants, Mask
from thermassim.errors import ThermassimError
from thermassim.io.formats.cells import (
    decimal_marks,
    infer_date_order,
    parse_datetime,
    parse_flag,
    parse_local_time,
    parse_number,
    seconds_past_midnight,
)
from thermassim.io.formats.timescales import decode_numeric_times, is_out_of_range
from thermassim.io.sources import TableSource

Column = list[str] | NDArray[Any]
"""A column is a list of stripped text cells, or an array if the format stores typed values."""

_USUAL_FILLS = (-999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -999999, -32768)
_COMMA_NOTE = "Commas in numbers are read as decimal marks."
_FILL_THRESHOLD = 1e29
_DATE = re.compile(r"\n\d\d?([/.-])\d\d?\1\d\d")
_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_NOT_A_TIME = -(2**63)


def site_name(text: str, mark: str | None = ".") -> str:
    """Normalise a name that was read from a cell, so that names which look the same are equal.

    White space and Unicode forms are unified. Whole numbers lose the zeros that tools append, so
    7.0 becomes 7, while 007 and 1.10 stay as they are. ``mark`` is the table's decimal mark.
    """
    name = " ".join(unicodedata.normalize("NFC", text).split())
    match = re.fullmatch(r"-?(?:0|[1-9]\d*)([.,])(\d+)([eE]\+\d\d)?", name)
    if not match:
        return name
    if match[1] != mark and len(match[2]) == 3:  # 1,000 may be a thousand
        return name
    value = Decimal(name.replace(",", "."))
    return str(int(value)) if value == int(value) else name


@dataclass
class Table:
    """A table holds the requested columns of a file, or of one block of its rows.

    Columns and units are keyed by the names under which they were requested. Each method that
    converts a column returns one value per row, unless it says otherwise.
    """

    path: Path
    columns: dict[str, Column]
    units: dict[str, str | None]
    """These are the units as the file states them, or None where it states none."""
    row_word: str
    """Messages call a row by this word: "line", "row" or "record"."""
    row_numbers: Sequence[int]
    """These are the rows' numbers as the user sees them in the file."""
    notes: list[str] = field(default_factory=list)
    """These sentences tell the user how the file was read."""
    likely_decimal: str | None = None
    """This decimal mark is assumed if neither the config nor the cells settle it."""
    decimal: str | None = None
    date_order: str | None = None
    fill_values: Sequence[float] = ()
    date_orders: dict[str, str | None] = field(default_factory=dict)
    """In a block, this gives each date column's order ("dmy" or "mdy") in the whole file."""
    filled: dict[str, int] = field(default_factory=dict)
    """This counts the fill values in each column that has been converted so far."""
    attributes: dict[str, Mapping[str, Any]] = field(default_factory=dict)
    """A column may have attributes such as ``long_name``, ``description`` and ``positive``."""

    @classmethod
    def of_records(cls, path: Path, count: int) -> "Table":
        """Return a table of ``count`` records, to which a reader then adds the columns."""
        return cls(path, {}, {}, "record", range(1, count + 1))

    @property
    def rows(self) -> int:
        """Return the number of rows."""
        return len(self.row_numbers)

    def place(self, row: int | np.intp) -> str:
        """Return how a message refers to the row with this index, such as "line 12"."""
        return f"{self.row_word} {self.row_numbers[int(row)]}"

    def fault(self, row: int | np.intp, message: str) -> ThermassimError:
        """Return an error for the user that names the file and the row with this index."""
        return ThermassimError(f"{self.path}, {self.place(row)}: {message}")

    def refuse_rows(self, wrong: Mask, message: str) -> None:
        """Raise an error that names the first of the ``wrong`` rows, if there is one."""
        if wrong.any():
            raise self.fault(wrong.argmax(), message)

    def holds_dates(self, column: str) -> bool:
        """Return whether the format's reader has already decoded a column to dates."""
        raw = self.columns[column]
        return not isinstance(raw, list) and raw.dtype.kind == "M"

    def unit(self, column: str) -> str | None:
        """Return the unit that the file states for a column, or None."""
        return self.units[column]

    def apply_options(self, options: TableSource) -> "Table":
        """Take the decimal mark, date order and fill values from the config, and return self."""
        self.decimal = options.decimal
        self.date_order = options.date_order
        self.fill_values = options.fill_values
        return self

    def only(self, keep: Mask) -> "Table":
        """Return a table of the rows where ``keep`` is true. They keep their row numbers."""
        columns: dict[str, Column] = {
            name: list(itertools.compress(raw, keep)) if isinstance(raw, list) else raw[keep]
            for name, raw in self.columns.items()
        }
        part = replace(
            self,
            columns=columns,
            row_numbers=np.asarray(self.row_numbers)[keep],  # type: ignore[arg-type]
            notes=list(self.notes),
            likely_decimal=self._decimal_mark,
        )
        # The rows that show a decimal comma may be among those left out. Only a column that also
        # has points counts, because a comma in another may separate a list, as of detectors.
        texts = map("".join, _text_columns(self).values())
        if self._decimal_mark == "," and any("," in text and "." in text for text in texts):
            part._decimal_mark = ","
        return part

    def set_decimal_mark(self, mark: str | None) -> None:
        """Fix the decimal mark, and tell the user in a note if it is a comma."""
        self._decimal_mark = mark
        if mark == "," and _COMMA_NOTE not in self.notes:
            self.notes.append(_COMMA_NOTE)

    @functools.cached_property
    def _decimal_mark(self) -> str | None:
        """Return the decimal mark that the config or the cells give, or None if it is unclear."""
        texts = _text_columns(self).values()
        if self.decimal or not any("," in "".join(cells) for cells in texts):
            return self.decimal or "."
        mark = _infer_decimal_mark([self])
        self.set_decimal_mark(mark)
        return mark

    def _convert_cells(self, column: str, convert: Callable[[str], Any]) -> list[Any]:
        """Apply ``convert`` to each cell of a column, and name the row if one fails."""
        values = []
        raw = self.columns[column]
        cells = raw if isinstance(raw, list) else raw.astype(str).tolist()
        try:
            for cell in cells:
                values.append(convert(cell))
        except (ValueError, OverflowError) as error:
            row = len(values)
            message = f"cannot read {cells[row]!r:.60} in column {column!r}: {error}."
            raise self.fault(row, message) from None
        return values

    def _number(self, cell: str) -> float:
        return parse_number(cell, self._decimal_mark, self.decimal is not None)

    def _numeric(self, column: str, convert: Callable[[str], float]) -> Array:
        """Convert a column to floats, and replace fill values with NaN."""
        raw = self.columns[column]
        if not isinstance(raw, list) and raw.dtype.kind in "fiub":
            values = raw.astype(float)
        else:

            def quick(cell: str) -> float:
                try:
                    return float(cell)
                except ValueError:
                    return convert(cell)

            values = np.array(
                self._convert_cells(column, quick if self._decimal_mark == "." else convert), float
            )
        filled = np.abs(values) > _FILL_THRESHOLD
        for fill in (*_USUAL_FILLS, *self.fill_values):
            filled |= np.abs(values - fill) <= 1e-7 * abs(fill)  # single precision counts too
        if filled.any():
            self.filled[column] = int(filled.sum())
        return np.where(filled, np.nan, values)

    def numbers(self, column: str) -> Array:
        """Return a column as floats, with NaN for a blank or a fill value.

        Fill values are the config's, the usual ones such as -9999, and any of magnitude above 1e29.
        """
        return self._numeric(column, self._number)

    def hours(self, column: str) -> Array:
        """Return a column of local times in hours. A cell may be a number or a clock time."""
        return self._numeric(column, lambda c: parse_local_time(c) if ":" in c else self._number(c))

    def seconds_of_day(self, column: str) -> Array:
        """Return a column of clock times as seconds past midnight UTC, with NaN for a blank."""
        return np.array(self._convert_cells(column, functools.cache(seconds_past_midnight)), float)

    def distinct(self, column: str) -> tuple[list[str], Indices]:
        """Return a column's distinct names in order of appearance, and each row's index into them.

        The names are normalised by `site_name`.
        """
        raw = self.columns[column]
        if isinstance(raw, list):
            places = dict(zip(dict.fromkeys(raw), itertools.count()))
            cells = list(places)
            index = np.fromiter(map(places.__getitem__, raw), np.intp, len(raw))
        else:
            if raw.dtype.kind == "f" and (np.abs(raw) > 2**53).any():
                raise ThermassimError(
                    f"{self.path}: numbers in {column!r} are too long. Save it as text."
                )
            values, first, index = np.unique(raw, return_index=True, return_inverse=True)
            order = np.argsort(first)
            cells = ["" if cell == "nan" else cell for cell in values[order].astype(str).tolist()]
            index = np.argsort(order)[index]
        mark = self._decimal_mark
        names = [site_name(cell, mark) for cell in cells]
        numbers = dict(zip(dict.fromkeys(names), itertools.count()))
        return list(numbers), np.array([numbers[name] for name in names], np.intp)[index]

    def texts(self, column: str) -> list[str]:
        """Return a column as names, normalised by `site_name`."""
        names, index = self.distinct(column)
        return list(np.array(names, object)[index])

    def number_in(self, cell: str) -> float:
        """Parse one cell with this table's decimal mark, or return NaN if it is not a number."""
        try:
            return self._number(cell)
        except ValueError:
            return np.nan

    def flags(self, column: str, good: float | None = None) -> Mask:
        """Return whether each row's flag is true or, if ``good`` is given, equals that number."""
        if good is not None:
            return self.numbers(column) == good
        return np.array(self._convert_cells(column, functools.cache(parse_flag)), bool)

    def utc(self, column: str, time_format: str | None = None) -> Instants:
        """Return a column of dates as datetime64[us], with NaT for a blank.

        ``time_format`` ("jd", "mjd", "unix" or "et") says how to read numbers. A time scale or zone
        in the column's header is not applied here, but in `io.tables.columns.read_instants`.
        """
        raw = self.columns[column]
        if self.holds_dates(column):
            times = np.array(raw, "M8[us]")
            if not is_out_of_range(times).any():  # other dates are checked one by one below
                return times
        elif time_format:
            times = decode_numeric_times(self.numbers(column), time_format)
            outside = is_out_of_range(times)
            if outside.any():
                row = outside.argmax()
                raise self.fault(
                    row,
                    f"as {time_format}, {raw[row]} in column {column!r} is no date from 1800 to "
                    "2300. Correct `time_format`.",
                )
            return times
        order = self.date_order or self.date_orders.get(column)
        if not order and isinstance(raw, list):
            order = infer_date_order(raw)

        def microseconds(cell: str) -> int:
            moment = parse_datetime(cell.removesuffix("Z"), order)
            return _NOT_A_TIME if moment is None else (moment - _EPOCH) // _MICROSECOND

        return np.array(self._convert_cells(column, microseconds), np.int64).view("datetime64[us]")


def with_shared_conventions(blocks: Callable[[], Iterator[Table]]) -> Iterator[Table]:
    """Yield a file's blocks with the decimal mark and date order that the whole file shows.

    Each call of ``blocks`` starts a new pass through the file. An extra pass is made only if a cell
    holds a comma, or a date that begins with its day or its month.
    """
    mark: str | None = "."
    mark_is_known = False
    points_were_read = False
    orders: dict[str, str | None] = {}
    for block in blocks():
        joined = {name: "\n" + "\n".join(cells) for name, cells in _text_columns(block).items()}
        if not block.decimal:
            if not mark_is_known and any("," in text for text in joined.values()):
                mark = _infer_decimal_mark(blocks())
                mark_is_known = True
                if mark == "," and points_were_read:
                    raise ThermassimError(
                        f"{block.path}: numbers have points before {block.place(0)} and decimal "
                        'commas further on. Set `decimal: ","` or `"."`.'
                    )
            points_were_read |= any("." in text for text in joined.values())
            block.set_decimal_mark(mark)
        if not block.date_order:
            for name, text in joined.items():
                if name not in orders and _DATE.search(text):
                    cells = (cell for each in blocks() for cell in _text_columns(each)[name])
                    orders[name] = infer_date_order(cells)
            block.date_orders = dict(orders)
        yield block


def _text_columns(table: Table) -> dict[str, list[str]]:
    return {name: cells for name, cells in table.columns.items() if isinstance(cells, list)}


def _infer_decimal_mark(blocks: Iterable[Table]) -> str | None:
    """Return the decimal mark that the cells show, else the likely one, or None if both occur."""
    shown: set[str] = set()
    likely = None
    for block in blocks:
        likely = block.likely_decimal
        for cells in _text_columns(block).values():
            shown |= decimal_marks(set(cells))
        if len(shown) > 1:
            return None
    return shown.pop() if shown else likely
