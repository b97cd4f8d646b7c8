"""Tables as text: commas, semicolons, tabs, bars or spaces between the cells."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from thermassim.errors import ThermassimError
from thermassim.io.formats.cell_grid import (
    COMMENT_MARKS,
    HEADER_ROWS,
    Row,
    are_numbered,
    collect,
    collect_by_number,
    filled_width,
    header_score,
    is_data,
)
from thermassim.io.formats.table import Table

_SPACES, _WIDE_SPACES = " ", "  "
_DELIMITERS = {
    ";": "semicolons",
    "\t": "tabs",
    ",": "commas",
    "|": "bars",
    _SPACES: "spaces",
    _WIDE_SPACES: "two or more spaces",
}
_SAMPLE = 10
_LONGEST_HEADER = 100_000
# A quoted phrase, or a word with the unit that follows it in brackets.
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s(?:\[[^\]]*\]|\([^)]*\))(?!\S))?)')


def read_delimited(
    path: Path, lines: list[str], wanted: Sequence[str], delimiter: str | None
) -> Table:
    delimiter = {"tab": "\t", "\\t": "\t", "space": _SPACES}.get(delimiter or "", delimiter)
    if delimiter and len(delimiter) > 1:
        raise ThermassimError(f"{path}: `delimiter` must be one character, `tab` or `space`.")
    if are_numbered(wanted):
        delimiter = delimiter or _delimiter_of_rows(lines)
        table = collect_by_number(path, "line", _rows(path, lines, 0, delimiter), wanted)
    else:
        barred = any(line.lstrip().startswith("|") for line in lines[-_SAMPLE:])
        choices = [delimiter] if delimiter else ["|"] if barred else _DELIMITERS
        index, delimiter = _find_header(path, lines, wanted, choices)
        header = index + 1, _header_cells(lines[index], delimiter)
        try:
            table = collect(path, "line", header, _rows(path, lines, index + 1, delimiter), wanted)
        except ThermassimError:
            aligned = delimiter in (_SPACES, _WIDE_SPACES) and _aligned(lines, index, header[1])
            if not aligned:
                raise
            table = collect(path, "line", header, aligned, wanted)
    table.notes.insert(0, f"Cells are separated by {_DELIMITERS.get(delimiter, repr(delimiter))}.")
    # Spreadsheets switch to semicolons exactly where the comma is the decimal mark.
    table.likely_decimal = "," if delimiter == ";" else None
    return table


def _delimiter_of_rows(lines: list[str]) -> str:
    rows = [line.strip() for line in lines[:HEADER_ROWS] if re.match(r"\W*\d", line)]
    rows = [row for row in rows if not row.startswith(COMMENT_MARKS)]
    for delimiter in ";\t|,":
        decimal = delimiter == "," and any(re.search(r"(^|,)\d+( +-?\d+)+(,|$)", r) for r in rows)
        if 2 * sum(delimiter in row for row in rows) > len(rows) and not decimal:
            return delimiter
    return _SPACES


def _aligned(lines: list[str], index: int, names: list[str]) -> list[Row]:
    """The rows of a fixed-width table, whose cells may be blank; none if it is not one."""
    body = [(n, line) for n, line in enumerate(lines[index + 1 :], index + 2) if line.strip()]
    body = [(n, line) for n, line in body if not line.lstrip().startswith(COMMENT_MARKS)]
    if not body or any("\t" in line or len(line) > _LONGEST_HEADER for _, line in body):
        return []
    spans, at = [], 0
    for name in names:
        at = lines[index].find(name, at)
        spans.append([at, at := at + len(name)])
    rows = []
    for number, line in body:
        cells = [""] * len(names)
        for word in re.finditer(r"\S+", line):
            under = [n for n, (a, b) in enumerate(spans) if word.start() < b and word.end() > a]
            if len(under) != 1 or cells[under[0]]:
                return []
            cells[under[0]] = word[0]
        rows.append((number, cells))
    return rows


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        plain = line.partition(" #")[0]
        return (
            [a or b for a, b in _WORD.findall(plain)]
            if re.search(r'["\[(]', plain)
            else plain.split()
        )
    if delimiter == _WIDE_SPACES:
        return re.split(r"\s{2,}|\t", line.strip())
    if '"' in line:
        return [
            c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    return [cell.strip() for cell in line.split(delimiter)]


def _header_cells(line: str, delimiter: str) -> list[str]:
    return _cells(re.sub(r"^ *(?:[#%!]+|//) *(?![ ,;\t|])", "", line), delimiter)


def _find_header(
    path: Path, lines: list[str], wanted: Sequence[str], delimiters: Iterable[str]
) -> tuple[int, str]:
    top = [
        (n, line)
        for n, line in enumerate(lines[:HEADER_ROWS])
        if 0 < len(line.strip()) < _LONGEST_HEADER
    ]
    wordy = [place for place, (_, line) in enumerate(top) if not re.match(r"\W*\d[\d.,:;/-]", line)]
    if not top:
        raise ThermassimError(f"{path}: the file holds no table. It needs a header and rows.")
    # Text in the first column makes every row look like a header; then few need be tried.
    wordy = [
        p
        for p in wordy
        if p < 30 or p + 1 not in wordy or any(w.lower() in top[p][1].lower() for w in wanted)
    ]

    def score(candidate: tuple[int, str]) -> tuple[float, ...]:
        place, delimiter = candidate
        below = (_cells(line, delimiter) for _, line in top[place + 1 : place + 1 + _SAMPLE])
        own = header_score(_header_cells(top[place][1], delimiter), below, wanted)
        return *own[:3], not top[place][1].lstrip().startswith(COMMENT_MARKS), own[3]

    # The first line that names every column and fits its rows wins; later ones are repeats.
    candidates = (max(((p, each) for each in delimiters), key=score) for p in wordy or [0])
    best = next(candidates)
    for candidate in candidates:
        matches, _, fitting, *_ = score(best)
        if matches == len(wanted) and fitting and _has_rows_between(top, best, candidate[0]):
            break
        best = max(best, candidate, key=score)
    return top[best[0]][0], best[1]


def _has_rows_between(top: list[tuple[int, str]], header: tuple[int, str], end: int) -> bool:
    place, delimiter = header
    width = filled_width(_header_cells(top[place][1], delimiter))
    return any(is_data(_cells(line, delimiter), width) for _, line in top[place + 1 : end])


def _rows(path: Path, lines: list[str], start: int, delimiter: str) -> Iterator[Row]:
    numbered = enumerate(itertools.islice(lines, start, None), start + 1)
    for number, line in numbered:
        try:
            while _opens_quote(line, delimiter):  # a quoted cell may span lines
                line += " " + next(numbered)[1]
            yield number, _cells(line, delimiter)
        except (StopIteration, csv.Error):
            raise ThermassimError(
                f"{path}, line {number}: a quote is never closed. Close it."
            ) from None


def _opens_quote(line: str, delimiter: str) -> bool:
    if line.count('"') % 2 == 0 or len(delimiter.strip(" ")) != 1 or line.startswith(COMMENT_MARKS):
        return False
    return len([*csv.reader([line, "x"], delimiter=delimiter, skipinitialspace=True)]) == 1
