"""This module reads a table from an Excel (xlsx) workbook, through openpyxl.

It finds the sheet and the header row, and turns the cells into text for `text_rows`.
"""

import itertools
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from thermassim.errors import ThermassimError, suggestion
from thermassim.io.formats.cells import cell_text
from thermassim.io.formats.column_names import matching_columns
from thermassim.io.formats.table import Table
from thermassim.io.formats.text_rows import (
    HEADER_ROWS,
    SAMPLE_ROWS,
    Row,
    are_numbered,
    blocks_by_number,
    blocks_from_rows,
    header_score,
)

_MAX_UNPACKED_BYTES = 10**9


def read_spreadsheet(path: Path, wanted: Sequence[str], sheet: str | None) -> Table:
    """Read the wanted columns from ``sheet``, or else from the sheet that has them.

    The workbook is opened twice, for values and for formulas, so that a formula without a saved
    result is not mistaken for a blank cell.
    """
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise ThermassimError(
                f"{path}: not an xlsx workbook. Unpack it, or save as xlsx or CSV."
            )
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise ThermassimError(
                f"{path}: unpacks to more than 1 GB. Keep only the rows you need."
            )
    with (
        warnings.catch_warnings(action="ignore"),  # openpyxl warns of styles, which do not matter
        path.open("rb") as first,
        path.open("rb") as second,
        closing(openpyxl.load_workbook(first, read_only=True, data_only=True)) as values,
        closing(openpyxl.load_workbook(second, read_only=True)) as formulas,
    ):
        if are_numbered(wanted) and (sheet in values or len(values.worksheets) == 1):
            name = sheet or values.worksheets[0].title
            rows = _rows(values[name], formulas[name], 99)
            return next(blocks_by_number(path, "row", rows, wanted))
        name, header = _find_header(path, values, wanted, sheet)
        header_number, titles = header
        rows = _rows(values[name], formulas[name], len(titles))
        below = itertools.islice(rows, header_number, None)
        table = next(blocks_from_rows(path, "row", header, below, wanted))
    table.notes.insert(0, f"The table is on sheet {name!r}.")
    return table


def _find_header(
    path: Path, book: Any, wanted: Sequence[str], sheet: str | None
) -> tuple[str, Row]:
    """Return the name of the sheet that best matches the wanted columns, and its header row."""
    names = [each.title for each in book.worksheets]
    if sheet and sheet not in names:
        raise ThermassimError(f"{path}: no sheet {sheet!r}. {suggestion(sheet, names)}")
    if sheet:
        names = [sheet]
    scores: dict[str, tuple[float, ...]] = {}
    headers: dict[str, Row] = {}
    for name in names:
        top = list(itertools.islice(_rows(book[name], book[name], 0), HEADER_ROWS))
        for number, cells in top:
            if number < 30 or matching_columns(cells, wanted[0]):
                below = [row + [""] * len(cells) for _, row in top[number : number + SAMPLE_ROWS]]
                score = header_score(cells, below, wanted)
                if name not in scores or score[:2] > scores[name][:2]:
                    scores[name] = score
                    headers[name] = (number, cells)
    if not scores:
        raise ThermassimError(f"{path}: the workbook holds no table. It needs a header and rows.")
    complete = [name for name, score in scores.items() if score[0] == len(wanted)]
    if len(complete) > 1:
        raise ThermassimError(f"{path}: sheets {complete} all have these columns. Set `sheet`.")
    best = max(scores, key=lambda name: scores[name])
    return best, headers[best]


def _rows(values: Any, formulas: Any, width: int) -> Iterator[Row]:
    """Yield a sheet's rows as text, padded or cut to ``width`` cells unless that is 0.

    Cutting drops any notes that stand to the right of the table.
    """
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs declare too few rows or columns
    pairs = zip(
        values.iter_rows(values_only=True), formulas.iter_rows(values_only=True), strict=True
    )
    for number, (row, sources) in enumerate(pairs, 1):
        cells = [_text(value, source) for value, source in zip(row, sources, strict=False)]
        if width:
            padded = cells + [""] * width
            cells = padded[:width]
        yield number, cells


def _text(value: Any, source: Any) -> str:
    """Return a cell's value as text, with a duration in hours.

    ``source`` is its formula, if any.
    """
    if value is None:
        return "" if source is None else "a formula with no saved result; open and save the file"
    if isinstance(value, datetime) and value.year == 1900:  # a time past 24:00 formatted as a time
        value = value - datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        value = value / timedelta(hours=1)
    return cell_text(value).strip()
