"""From rows of cells, as text files and spreadsheets have them, to a table."""

import array
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from thermassim.errors import ThermassimError
from thermassim.io.formats.table import Column, Table, locate, matching, split_unit

HEADER_ROWS = 1000
"""How far down the header may lie."""
COMMENT_MARKS = ("#", "%", "//", "!")

Row = tuple[int, list[str]]
"""Its number in the file, and its stripped cells."""

_NUMBERED = re.compile(r"(?i)(col)?[1-9]\d?")
_SPREADSHEET_ERROR = re.compile("#[A-Z/0]+[!?A]$")
_VALUE = re.compile(r"[-+−]?[.,]?\d[\d\s.,:/'+eEdDTZ-]*")


def is_remark(cells: Sequence[str]) -> bool:
    """A blank row, a comment, a ruler or a lone line of prose."""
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
    """Whether a row holds values and fits a header of that width."""
    fits = filled_width(cells) <= width <= len(cells)
    return fits and not is_remark(cells) and _has_value(cells)


def header_score(
    header: list[str], below: Iterable[list[str]], wanted: Sequence[str]
) -> tuple[float, ...]:
    """Higher for a likelier header. A title can name the columns too, but its rows do not fit."""
    matches = sum(bool(matching(header, name)) for name in wanted)
    rows = [cells for cells in below if not is_remark(cells)]
    wordy = sum(bool(cell) and not _VALUE.fullmatch(cell) for cell in header)
    share = sum(is_data(cells, filled_width(header)) for cells in rows) / max(len(rows), 1)
    return matches, wordy > 1, share, wordy


def filled_width(cells: Sequence[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def collect(
    path: Path, row_word: str, header: Row, rows: Iterable[Row], wanted: Sequence[str]
) -> Table:
    return next(collect_blocks(path, row_word, header, rows, wanted, None))


def collect_blocks(
    path: Path,
    row_word: str,
    header: Row,
    rows: Iterable[Row],
    wanted: Sequence[str],
    size: int | None,
) -> Iterator[Table]:
    """The last block has the notes."""
    header_number, names = header
    positions = locate(f"{path}, {row_word} {header_number}", names, wanted)
    units = {name: split_unit(names[index])[1] for name, index in positions.items()}
    places = list(positions.values())
    kept: list[str] = []  # row after row
    width = filled_width(names)
    numbers = array.array("q")
    skipped = 0

    def block(notes: list[str]) -> Table:
        columns: dict[str, Column] = {name: kept[n :: len(places)] for n, name in enumerate(wanted)}
        return Table(path, columns, dict(units), row_word, numbers, notes)

    for number, cells in rows:
        if is_remark(cells) or cells == names:
            if any(cells):
                skipped += 1
            continue
        if not numbers and not _has_value(cells) and _are_units(cells, positions):
            for name, index in positions.items():
                units[name] = cells[index].strip("[]() ") or units[name]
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
    """Whether columns are asked for by their places, as 2 or col2."""
    return all(map(_NUMBERED.fullmatch, wanted))


def collect_by_number(
    path: Path, row_word: str, rows: Iterable[Row], wanted: Sequence[str]
) -> Table:
    return next(blocks_by_number(path, row_word, rows, wanted, None))


def blocks_by_number(
    path: Path, row_word: str, rows: Iterable[Row], wanted: Sequence[str], size: int | None
) -> Iterator[Table]:
    """For a table that need have no header. If it has one, its names and units count."""
    places = [int(name.lower().removeprefix("col")) - 1 for name in wanted]
    rows = iter(rows)
    title: list[str] = []
    for number, cells in itertools.islice(rows, HEADER_ROWS):
        values = (
            cell for cell in cells if _VALUE.fullmatch(cell) and not re.fullmatch(r"\d\d?", cell)
        )
        if set(wanted) <= set(cells) and not any(values):  # a header of numbers, as pandas writes
            yield from collect_blocks(path, row_word, (number, cells), rows, wanted, size)
            return
        own = [cells[place] for place in places if place < len(cells)]
        if len(own) < len(places):
            continue
        # A leading digit counts too: a damaged row is no title.
        if not is_remark(cells) and (_has_value(own) or re.match(r"\d", own[0])):
            break
        title = cells
    else:
        raise ThermassimError(f"{path}: no row has values in columns {', '.join(wanted)}.")
    if len(set(places)) < len(places):
        raise ThermassimError(f"{path}: {', '.join(wanted)} name one column twice.")
    names = ["?"] * max(filled_width(cells), max(places) + 1)
    for name, place in zip(wanted, places, strict=True):
        unit = split_unit(title[place])[1] if len(title) == len(cells) else None
        names[place] = f"{name} [{unit}]" if unit else name
    rows = itertools.chain([(number, cells)], rows)
    for table in collect_blocks(path, row_word, (0, names), rows, wanted, size):
        table.notes.append(f"Columns are taken by number, from {row_word} {number} on.")
        yield table


def _are_units(cells: Sequence[str], positions: dict[str, int]) -> bool:
    if len(cells) <= max(positions.values()):
        return False
    return not any(
        re.match(r"\d\d|nan|n/?a$", cells[index].lower()) for index in positions.values()
    )
