"""The requested columns of a table, whatever its format, and their typed values."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thermassim.arrays import Array, Indices, Instants, Mask
from thermassim.errors import ThermassimError, suggestion
from thermassim.io.formats.cells import (
    clock_hours,
    date_order,
    decimal_marks,
    flag,
    instant,
    number,
    seconds_past_midnight,
)
from thermassim.io.formats.timescales import EARLIEST, LATEST, counted_instants

Column = list[str] | NDArray[Any]
"""Stripped text, or numbers or datetimes from a format that has types."""

_USUAL_FILLS = (-999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -999999, -32768)
_COMMA_NOTE = "Commas in numbers are read as decimal marks."
_HUGE = 1e29
_UNIT_SUFFIX = re.compile(r"(.*?\S)\s*(?:\[(.*)\]|\((.*)\))")
_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_NOT_A_TIME = -(2**63)


def split_unit(header: str) -> tuple[str, str | None]:
    match = _UNIT_SUFFIX.fullmatch(header.strip())
    if not match:
        return header, None
    name, in_square_brackets, in_round_brackets = match.groups(default="")
    if in_square_brackets.isdigit() and in_square_brackets != "1":
        return header, None  # an element of a vector, as exports write it
    unit = (in_square_brackets or in_round_brackets).strip()
    return name, unit or None


def plain_name(text: str) -> str:
    """One spelling for names that look the same."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def site_name(text: str, mark: str | None = ".") -> str:
    """Whole numbers lose the zeros that tools append: 7.0 is 7. But 007 and 1.10 are names."""
    name = plain_name(text)
    match = re.fullmatch(r"-?(?:0|[1-9]\d*)([.,])(\d+)([eE]\+\d\d)?", name)
    if not match:
        return name
    if match[1] != mark and len(match[2]) == 3:  # 1,000 may be a thousand
        return name
    value = Decimal(name.replace(",", "."))
    return str(int(value)) if value == int(value) else name


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


def matching(header: Sequence[str], wanted: str) -> list[int]:
    """The closest kind of match there is: exact, then without a unit, then in any case."""
    for alike in (
        lambda name: name.strip() == wanted,
        lambda name: split_unit(name)[0] == wanted,
        lambda name: _plain(name) == _plain(wanted),
        lambda name: _plain(split_unit(name)[0]) == _plain(wanted),
    ):
        found = [index for index, name in enumerate(header) if alike(name)]
        if found:
            return found
    return []


def best_header(headers: Sequence[Sequence[str]], wanted: Sequence[str], ambiguous: str) -> int:
    """Which of a file's tables has the most wanted columns. Several with all are ``ambiguous``."""
    matches = [sum(bool(matching(header, name)) for name in wanted) for header in headers]
    if matches.count(len(wanted)) > 1:
        raise ThermassimError(ambiguous)
    return int(np.argmax(matches))


def locate(place: str, header: Sequence[str], wanted: Sequence[str]) -> dict[str, int]:
    positions = {}
    for name in wanted:
        found = matching(header, name)
        if len(found) == 1:
            title = header[found[0]].strip()
            if title != name and title in wanted:
                found = []  # T must not fall back on the column t that is asked for too
        if not found:
            known = [each.strip()[:60] for each in header[:60] if each.strip()]
            cure = "" if "".join(known).isascii() else " If accents are garbled, set `encoding`."
            raise ThermassimError(f"{place}: no column {name!r}. {suggestion(name, known)}{cure}")
        if len(found) > 1:
            which = " and ".join(str(index + 1) for index in found)
            raise ThermassimError(
                f"{place}: columns {which} all match {name!r}. Rename all but one."
            )
        positions[name] = found[0]
    return positions


@dataclass
class Table:
    path: Path
    columns: dict[str, Column]
    units: dict[str, str | None]
    """As the file states them."""
    row_word: str
    row_numbers: Sequence[int]
    """As the user sees them in the file."""
    notes: list[str] = field(default_factory=list)
    likely_decimal: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    fill_values: Sequence[float] = ()
    date_orders: dict[str, str | None] = field(default_factory=dict)
    """Of columns, as the whole file shows them, where this is one block of it."""
    filled: dict[str, int] = field(default_factory=dict)
    """How many fill values each column that was read holds."""

    @property
    def rows(self) -> int:
        return len(self.row_numbers)

    def place(self, row: int | np.intp) -> str:
        return f"{self.row_word} {self.row_numbers[int(row)]}"

    def unit(self, column: str) -> str | None:
        return self.units[column]

    def only(self, keep: Mask) -> "Table":
        """These rows, under the numbers that they have in the file."""
        columns: dict[str, Column] = {}
        for name, raw in self.columns.items():
            is_text = isinstance(raw, list)
            columns[name] = (
                list(itertools.compress(raw, keep)) if is_text else np.asarray(raw)[keep]
            )
        return replace(
            self,
            columns=columns,
            row_numbers=np.asarray(self.row_numbers)[keep],  # type: ignore[arg-type]
            notes=list(self.notes),
            likely_decimal=self._mark,
        )

    def settle_mark(self, mark: str | None) -> None:
        """The decimal mark as the whole file shows it, where this is one block of it."""
        self._mark = mark
        if mark == "," and _COMMA_NOTE not in self.notes:
            self.notes.append(_COMMA_NOTE)

    @functools.cached_property
    def _mark(self) -> str | None:
        texts = [cells for cells in self.columns.values() if isinstance(cells, list)]
        if self.decimal or not any("," in "".join(cells) for cells in texts):
            return self.decimal or "."
        shown: set[str] = set()
        for cells in texts:
            shown |= decimal_marks(set(cells))
        if len(shown) > 1:
            return None
        mark = shown.pop() if shown else self.likely_decimal
        if mark == "," and _COMMA_NOTE not in self.notes:
            self.notes.append(_COMMA_NOTE)
        return mark

    def _each(self, column: str, convert: Callable[[str], Any]) -> list[Any]:
        values = []
        raw = self.columns[column]
        cells = raw if isinstance(raw, list) else raw.astype(str).tolist()
        try:
            for cell in cells:
                values.append(convert(cell))
        except (ValueError, OverflowError) as error:
            row = len(values)
            raise ThermassimError(
                f"{self.path}, {self.place(row)}: cannot read {cells[row]!r:.60} in column "
                f"{column!r}: {error}."
            ) from None
        return values

    def _number(self, cell: str) -> float:
        return number(cell, self._mark, self.decimal is not None)

    def _numeric(self, column: str, convert: Callable[[str], float]) -> Array:
        raw = self.columns[column]
        if not isinstance(raw, list) and raw.dtype.kind in "fiub":
            values = raw.astype(float)
        else:

            def quick(cell: str) -> float:
                try:
                    return float(cell)
                except ValueError:
                    return convert(cell)

            values = np.array(self._each(column, quick if self._mark == "." else convert), float)
        filled = np.abs(values) > _HUGE
        for fill in (*_USUAL_FILLS, *self.fill_values):
            filled |= np.abs(values - fill) <= 1e-7 * abs(fill)  # single precision counts too
        if filled.any():
            self.filled[column] = int(filled.sum())
        return np.where(filled, np.nan, values)

    def numbers(self, column: str) -> Array:
        """NaN where a value is blank or a fill value."""
        return self._numeric(column, self._number)

    def hours(self, column: str) -> Array:
        return self._numeric(column, lambda c: clock_hours(c) if ":" in c else self._number(c))

    def seconds_of_day(self, column: str) -> Array:
        """From clock times."""
        return np.array(self._each(column, functools.cache(seconds_past_midnight)), float)

    def distinct(self, column: str) -> tuple[list[str], Indices]:
        """The different names in a column, as they first appear, and each row's among them."""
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
        mark = self._mark
        names = [site_name(cell, mark) for cell in cells]
        numbers = dict(zip(dict.fromkeys(names), itertools.count()))
        return list(numbers), np.array([numbers[name] for name in names], np.intp)[index]

    def texts(self, column: str) -> list[str]:
        """Names. Whole numbers are written without a point."""
        names, index = self.distinct(column)
        return list(np.array(names, object)[index])

    def number_in(self, cell: str) -> float:
        """NaN for what is no number in this table."""
        try:
            return self._number(cell)
        except ValueError:
            return np.nan

    def flags(self, column: str, good: float | None = None) -> NDArray[np.bool_]:
        if good is not None:
            return self.numbers(column) == good
        return np.array(self._each(column, functools.cache(flag)), bool)

    def utc(self, column: str, time_format: str | None = None) -> Instants:
        raw = self.columns[column]
        if time_format and (isinstance(raw, list) or raw.dtype.kind != "M"):
            times = counted_instants(self.numbers(column), time_format)
            outside = (times < EARLIEST) | (times > LATEST)
            if outside.any():
                row = outside.argmax()
                raise ThermassimError(
                    f"{self.path}, {self.place(row)}: as {time_format}, {raw[row]} in column "
                    f"{column!r} is no date from 1800 to 2300. Correct `time_format`."
                )
            return times
        order = self.date_order or self.date_orders.get(column)
        if not order and isinstance(raw, list):
            order = date_order(raw)

        def microseconds(cell: str) -> int:
            moment = instant(cell.removesuffix("Z"), order)
            return _NOT_A_TIME if moment is None else (moment - _EPOCH) // _MICROSECOND

        return np.array(self._each(column, microseconds), np.int64).view("datetime64[us]")
