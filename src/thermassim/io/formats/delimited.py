"""This module reads text tables whose cells are separated by a delimiter, such as CSV.

It detects the delimiter (comma, semicolon, tab, bar or spaces) and the header line, and splits each
line into cells, from which `text_rows` builds the table. It also reads fixed-width tables with
blank cells, and streams files that are too large to hold in memory.
"""

import codecs
import csv
import gzip
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.encodings import detect_encoding, normalise_text, raise_if_encoding_stated
from thermassim.io.formats.table import Table
from thermassim.io.formats.text_rows import (
    COMMENT_MARKS,
    HEADER_ROWS,
    SAMPLE_ROWS,
    Row,
    are_numbered,
    blocks_by_number,
    blocks_from_rows,
    filled_width,
    header_score,
    is_data,
)

_CHUNK_BYTES = 1_000_000
_LONGEST_LINE = 20_000_000

_SPACES, _WIDE_SPACES = " ", "  "
_DELIMITERS = {
    ";": "semicolons",
    "\t": "tabs",
    ",": "commas",
    "|": "bars",
    _SPACES: "spaces",
    _WIDE_SPACES: "two or more spaces",
}
_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": _SPACES}
_LONGEST_HEADER = 100_000
# This matches a quoted phrase, or a word with any unit that follows it in brackets.
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s(?:\[[^\]]*\]|\([^)]*\))(?!\S))?)')


def read_chunks(path: Path, size: int) -> Iterator[bytes]:
    """Yield a file's bytes in pieces of at most ``size``, decompressed if it is gzip."""
    with path.open("rb") as file:
        source = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
        while chunk := source.read(size):
            yield chunk


class StreamedLines:
    """This iterable gives the lines of a text file without holding them all in memory.

    They are the lines that `encodings.decode` would give, and can be iterated over repeatedly. The
    constructor reads the file once to settle its encoding; ``start`` is its first bytes.
    """

    def __init__(self, path: Path, start: bytes, encoding: str | None) -> None:
        self._path = path
        stated = encoding or detect_encoding(start)
        self._encoding = stated or "utf-8"
        self._errors = "strict"
        try:
            for _ in self._decoded():
                pass
        except (LookupError, UnicodeError) as error:
            raise_if_encoding_stated(error, str(path), stated)
            self._encoding = "cp1252"
            self._errors = "replace"

    def _decoded(self) -> Iterator[str]:
        return codecs.iterdecode(
            read_chunks(self._path, _CHUNK_BYTES), self._encoding, self._errors
        )

    def __iter__(self) -> Iterator[str]:
        rest = ""
        for piece in self._decoded():
            text = rest + piece
            settled = text.rstrip("\r\x1a")  # the meaning of these depends on the next piece
            *lines, unfinished = normalise_text(settled, str(self._path)).split("\n")
            rest = unfinished + text[len(settled) :]
            if len(rest) > _LONGEST_LINE:
                raise ThermassimError(
                    f"{self._path}: a line is over 20 MB long. Save it with a row in each line."
                )
            yield from lines
        yield from normalise_text(rest, str(self._path)).split("\n")


def delimited_blocks(
    path: Path,
    top: list[str],
    lines: Iterable[str],
    wanted: Sequence[str],
    delimiter: str | None,
    size: int | None = None,
) -> Iterator[Table]:
    """Yield the wanted columns in blocks of ``size`` rows, or in one block if that is None.

    ``top`` holds the first of the ``lines``, from which the header and the delimiter are found.
    """
    delimiter = _NAMED_DELIMITERS.get(delimiter or "", delimiter)
    if delimiter and len(delimiter) > 1:
        raise ThermassimError(f"{path}: `delimiter` must be one character, `tab` or `space`.")
    if are_numbered(wanted):
        delimiter = delimiter or _delimiter_of_rows(top)
        blocks = blocks_by_number(path, "line", _rows(path, lines, 0, delimiter), wanted, size)
    else:
        index, delimiter = _find_header(path, top, wanted, _delimiters_to_try(top, delimiter))
        blocks = _blocks_below_header(path, lines, (index + 1, top[index]), wanted, delimiter, size)
    separator = _DELIMITERS.get(delimiter, repr(delimiter))
    for table in blocks:
        table.notes.insert(0, f"Cells are separated by {separator}.")
        # Spreadsheets switch to semicolons exactly where the comma is the decimal mark.
        table.likely_decimal = "," if delimiter == ";" else None
        yield table


def _blocks_below_header(
    path: Path,
    lines: Iterable[str],
    header_line: tuple[int, str],
    wanted: Sequence[str],
    delimiter: str,
    size: int | None,
) -> Iterator[Table]:
    """Yield the blocks below a header. If splitting at spaces fails, go on with fixed widths."""
    number, title = header_line
    names = _header_cells(title, delimiter)
    last_given = 0
    try:
        rows = _rows(path, lines, number, delimiter)
        for table in blocks_from_rows(path, "line", (number, names), rows, wanted, size):
            last_given = max(table.row_numbers[-1:], default=0)
            yield table
    except ThermassimError as error:
        if delimiter not in (_SPACES, _WIDE_SPACES):
            raise
        rows = _fixed_width_rows(lines, header_line, names, error)
        for table in blocks_from_rows(path, "line", (number, names), rows, wanted, size):
            new = np.asarray(table.row_numbers) > last_given
            if new.all():
                yield table
            elif new.any():
                yield table.only(new)


def _delimiters_to_try(lines: list[str], given: str | None) -> list[str]:
    if given:
        return [given]
    if any(line.lstrip().startswith("|") for line in lines[-SAMPLE_ROWS:]):
        return ["|"]
    return list(_DELIMITERS)


def _delimiter_of_rows(lines: list[str]) -> str:
    """Detect the delimiter from the data rows alone, for a table that may have no header."""
    rows = [line.strip() for line in lines[:HEADER_ROWS] if re.match(r"\W*\d", line)]
    rows = [row for row in rows if not row.startswith(COMMENT_MARKS)]
    for delimiter in ";\t|,":
        decimal = delimiter == "," and any(re.search(r"(^|,)\d+( +-?\d+)+(,|$)", r) for r in rows)
        if 2 * sum(delimiter in row for row in rows) > len(rows) and not decimal:
            return delimiter
    return _SPACES


def _fixed_width_rows(
    lines: Iterable[str], header_line: tuple[int, str], names: list[str], otherwise: Exception
) -> Iterator[Row]:
    """Yield the rows of a fixed-width table, giving each word to the title above it.

    Cells may be blank. If the table is not aligned in this way, ``otherwise`` is raised.
    """
    header_number, title = header_line
    spans = []
    end = 0
    for name in names:
        start = title.find(name, end)
        end = start + len(name)
        spans.append((start, end))
    for number, line in itertools.islice(enumerate(lines, 1), header_number, None):
        if not line.strip() or line.lstrip().startswith(COMMENT_MARKS):
            continue
        if "\t" in line or len(line) > _LONGEST_HEADER:
            raise otherwise
        cells = [""] * len(names)
        for word in re.finditer(r"\S+", line):
            under = [n for n, (a, b) in enumerate(spans) if word.start() < b and word.end() > a]
            if len(under) != 1 or cells[under[0]]:
                raise otherwise
            cells[under[0]] = word[0]
        yield number, cells


def _split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        plain = line.partition(" #")[0]
        if re.search(r'["\[(]', plain):
            return [quoted or word for quoted, word in _WORD.findall(plain)]
        return plain.split()
    if delimiter == _WIDE_SPACES:
        return re.split(r"\s{2,}|\t", line.strip())
    if '"' in line:
        reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        return [cell.strip() for cell in next(reader)]
    return list(map(str.strip, line.split(delimiter)))


def _header_cells(line: str, delimiter: str) -> list[str]:
    """Split a header line, which may be written as a comment, into its titles."""
    return _split_line(re.sub(r"^ *(?:[#%!]+|//) *(?![ ,;\t|])", "", line), delimiter)


def _find_header(
    path: Path, lines: list[str], wanted: Sequence[str], delimiters: Iterable[str]
) -> tuple[int, str]:
    """Return the index of the likeliest header line, and the delimiter that suits it best."""
    top = [
        (n, line)
        for n, line in enumerate(lines[:HEADER_ROWS])
        if 0 < len(line.strip()) < _LONGEST_HEADER
    ]
    with_text = [
        place for place, (_, line) in enumerate(top) if not re.match(r"\W*\d[\d.,:;/-]", line)
    ]
    if not top:
        raise ThermassimError(f"{path}: the file holds no table. It needs a header and rows.")

    def names_a_column(place: int) -> bool:
        _, line = top[place]
        return any(name.lower() in line.lower() for name in wanted)

    # Text in the first column makes every row look like a header, so only likely ones are tried.
    with_text = [
        place
        for place in with_text
        if place < 30 or place + 1 not in with_text or names_a_column(place)
    ]

    def score(candidate: tuple[int, str]) -> tuple[float, ...]:
        place, delimiter = candidate
        below = (
            _split_line(line, delimiter) for _, line in top[place + 1 : place + 1 + SAMPLE_ROWS]
        )
        _, header = top[place]
        cells = _header_cells(header, delimiter)
        matches, several_words, fitting, words = header_score(cells, below, wanted)
        uncommented = not header.lstrip().startswith(COMMENT_MARKS)
        return matches, several_words, fitting, uncommented, words

    def with_best_delimiter(place: int) -> tuple[int, str]:
        return max(((place, delimiter) for delimiter in delimiters), key=score)

    # The first line that names every column and fits its rows wins; later ones are repeats.
    places = with_text or [0]
    candidates = (with_best_delimiter(place) for place in places)
    best = next(candidates)
    for candidate in candidates:
        matches, _, fitting, *_ = score(best)
        if matches == len(wanted) and fitting and _has_rows_between(top, best, candidate[0]):
            break
        best = max(best, candidate, key=score)
    place, delimiter = best
    index, _ = top[place]
    return index, delimiter


def _has_rows_between(top: list[tuple[int, str]], header: tuple[int, str], end: int) -> bool:
    """Return whether a data row lies between a candidate header and index ``end`` of ``top``."""
    place, delimiter = header
    width = filled_width(_header_cells(top[place][1], delimiter))
    return any(is_data(_split_line(line, delimiter), width) for _, line in top[place + 1 : end])


def _rows(path: Path, lines: Iterable[str], start: int, delimiter: str) -> Iterator[Row]:
    """Yield each line after the first ``start`` as its line number and its cells."""
    numbered = enumerate(itertools.islice(lines, start, None), start + 1)
    for number, line in numbered:
        try:
            while '"' in line and _opens_quote(line, delimiter):  # a quoted cell may span lines
                line += " " + next(numbered)[1]
            yield number, _split_line(line, delimiter)
        except (StopIteration, csv.Error):
            raise ThermassimError(
                f"{path}, line {number}: a quote is never closed. Close it."
            ) from None


def _opens_quote(line: str, delimiter: str) -> bool:
    """Return whether the line ends inside a quoted cell."""
    if line.count('"') % 2 == 0 or len(delimiter.strip(" ")) != 1 or line.startswith(COMMENT_MARKS):
        return False
    # An open quote swallows the line that follows it.
    rows = list(csv.reader([line, "x"], delimiter=delimiter, skipinitialspace=True))
    return len(rows) == 1
