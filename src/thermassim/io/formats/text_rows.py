"""This module builds a `Table` from rows that have already been split into text cells.

The readers of delimited text, spreadsheets and Horizons output share it. It scores candidate header
rows, skips comments, takes units from the header or from a row below it, and refuses rows that do
not fit the header.
"""

import array
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from thermassim.errors import ThermassimError
from thermassim.io.formats.cells import is_blank
from thermassim.io.formats.column_names import locate_columns, matching_columns, split_unit
from thermassim.io.formats.table import Column, Table

HEADER_ROWS = 1000
"""The header is looked for in this many rows at the top of a file."""
SAMPLE_ROWS = 10
"""A candidate for the header is compared with this many rows below it."""
COMMENT_MARKS = ("#", "%", "//", "!")

Row = tuple[int, list[str]]
"""A row is its number in the file and its stripped cells."""

_NUMBERED = re.compile(r"(?i)(col)?[1-9]\d?")
_SPREADSHEET_ERROR = re.compile("#[A-Z/0]+[!?A]$")
_VALUE = re.compile(r"[-+−]?[.,]?\d[\d\s.,:/'+eEdDTZ-]*")


def _is_comment(cells: Sequence[str]) -> bool:
    """Return whether a row is blank, a comment, a ruled line or a lone line of prose."""
    if cells and _VALUE.fullmatch(cells[0]):
        return False
    filled = [cell for cell in cells if cell]
    if len(filled) > 1 and cells[0][:1].isdigit():
        return False
    if not filled:
        return True
    if filled[0].startswith(COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(filled[0]):
        return True
    if _has_value(filled):
        return False
    is_ruler = not "".join(filled).strip("-=_:+")
    return len(filled) == 1 or is_ruler


def _has_value(cells: Sequence[str]) -> bool:
    return any(_VALUE.fullmatch(cell) for cell in cells)


def is_data(cells: Sequence[str], width: int) -> bool:
    """Return whether a row holds values and fits a header of ``width`` cells."""
    fits = filled_width(cells) <= width <= len(cells)
    return fits and not _is_comment(cells) and _has_value(cells)


def header_score(
    header: list[str], below: Iterable[list[str]], wanted: Sequence[str]
) -> tuple[float, ...]:
    """Score a candidate header row. Scores compare as tuples, and the higher is the likelier.

    The entries are the number of wanted columns that it names, whether it has several non-numeric
    cells, the share of the rows ``below`` that fit it, and its number of non-numeric cells. A
    caption may name the columns too, but the rows do not fit it.
    """
    matches = sum(bool(matching_columns(header, name)) for name in wanted)
    rows = [cells for cells in below if not _is_comment(cells)]
    words = sum(bool(cell) and not _VALUE.fullmatch(cell) for cell in header)
    share = sum(is_data(cells, filled_width(header)) for cells in rows) / max(len(rows), 1)
    return matches, words > 1, share, words


def filled_width(cells: Sequence[str]) -> int:
    """Return the number of cells up to and including the last one that is not empty."""
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def blocks_from_rows(
    path: Path,
    row_word: str,
    header: Row,
    rows: Iterable[Row],
    wanted: Sequence[str],
    size: int | None = None,
) -> Iterator[Table]:
    """Yield the wanted columns in blocks of ``size`` rows, or in one block if that is None.

    Comments and repeats of the header are skipped. Only the last block carries the notes.
    """
    header_number, names = header
    positions = locate_columns(f"{path}, {row_word} {header_number}", names, wanted)
    units = {name: split_unit(names[index])[1] for name, index in positions.items()}
    places = list(positions.values())
    kept: list[str] = []  # the wanted cells are stored row after row
    width = filled_width(names)
    numbers = array.array("q")
    skipped = 0

    def block(notes: list[str]) -> Table:
        columns: dict[str, Column] = {name: kept[n :: len(places)] for n, name in enumerate(wanted)}
        return Table(path, columns, dict(units), row_word, numbers, notes)

    for number, cells in rows:
        if _is_comment(cells) or cells == names:
            if any(cells):
                skipped += 1
            continue
        if not numbers and not _has_value(cells) and _are_units(cells, positions):
            for name, index in positions.items():
                unit = cells[index].strip("[]() ")
                if unit and not (is_blank(unit) and units[name]):
                    units[name] = unit
            continue
        if len(cells) < width or any(cells[width:]):
            found = max(filled_width(cells), min(len(cells), width))
            raise ThermassimError(
                f"{path}, {row_word} {number}: {found} cells, but the header has {width}. "
                "Is the row cut short, or does a value hold the delimiter, such as a decimal "
                "comma? Mend the row, or start it with #."
            )
        if len(numbers) == size:
            yield block([])
            kept = []
            numbers = array.array("q")
        numbers.append(number)
        for place in places:
            kept.append(cells[place])
    notes = []
    if header_number > 1:
        notes.append(f"The header is {row_word} {header_number}.")
    if skipped:
        notes.append(f"{skipped:,} {row_word}(s) of comment below the header are skipped.")
    yield block(notes)


def are_numbered(wanted: Sequence[str]) -> bool:
    """Return whether all columns are requested by number, as "2" or "col2", and not by name."""
    return all(map(_NUMBERED.fullmatch, wanted))


def blocks_by_number(
    path: Path, row_word: str, rows: Iterable[Row], wanted: Sequence[str], size: int | None = None
) -> Iterator[Table]:
    """Yield blocks of columns that are requested by number, from a table that needs no header.

    If there is a header, its units are used. If its titles are the requested numbers themselves,
    they are matched as names.
    """
    places = [int(name.lower().removeprefix("col")) - 1 for name in wanted]
    rows = iter(rows)
    title: list[str] = []
    for number, cells in itertools.islice(rows, HEADER_ROWS):
        values = (
            cell for cell in cells if _VALUE.fullmatch(cell) and not re.fullmatch(r"\d\d?", cell)
        )
        if set(wanted) <= set(cells) and not any(values):  # a header of numbers, as pandas writes
            yield from blocks_from_rows(path, row_word, (number, cells), rows, wanted, size)
            return
        own = [cells[place] for place in places if place < len(cells)]
        if len(own) < len(places):
            continue
        # A leading digit counts too: a damaged row is no title.
        if not _is_comment(cells) and (_has_value(own) or re.match(r"\d", own[0])):
            break
        if any(map(str.isalnum, "".join(cells))):
            title = cells
        elif _is_comment(cells) or not any(cells):
            # A header is underlined by a plain rule. What stands above a gap may be a caption, in
            # which round brackets hold no unit.
            title = [cell if "[" in cell else "" for cell in title]
    else:
        raise ThermassimError(f"{path}: no row has values in columns {', '.join(wanted)}.")
    if len(set(places)) < len(places):
        raise ThermassimError(f"{path}: {', '.join(wanted)} name one column twice.")
    names = ["?"] * max(filled_width(cells), max(places) + 1)
    for name, place in zip(wanted, places, strict=True):
        unit = split_unit(title[place])[1] if len(title) == len(cells) else None
        names[place] = f"{name} [{unit}]" if unit else name
    rows = itertools.chain([(number, cells)], rows)
    for table in blocks_from_rows(path, row_word, (0, names), rows, wanted, size):
        table.notes.append(f"Columns are taken by number, from {row_word} {number} on.")
        yield table


def _are_units(cells: Sequence[str], positions: dict[str, int]) -> bool:
    """Return whether a row without values, directly below the header, can be a row of units."""
    if len(cells) <= max(positions.values()):
        return False
    return not any(
        re.match(r"\d\d|nan|n/?a$", cells[index].lower()) for index in positions.values()
    )
