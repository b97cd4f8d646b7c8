"""This module holds small file utilities: atomic writing, CSV text, JSON records and checksums."""

import csv
import hashlib
import io
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from thermassim.errors import ThermassimError

_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_FORMULA = re.compile(r"[=@\t\r]|[-+](?![\d._]+$)")


Content = bytes | memoryview | str | Iterator[bytes] | Iterator[str]
"""A file's content is given whole, or as an iterator over its pieces. Text is saved as UTF-8."""


def user_path(name: str | os.PathLike[str]) -> Path:
    """Return a path with its home folder filled in. A name such as ``~$data.xlsx`` stays as it is.

    ``Path.expanduser`` would raise an error for such a name.
    """
    return Path(os.path.expanduser(name))  # noqa: PTH111


def write_atomically(path: Path, content: Content) -> None:
    """Write a file so that it appears complete or not at all, even if the process is killed.

    The content goes to a hidden temporary file in the same folder, which is then renamed.
    """
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            for piece in content if isinstance(content, Iterator) else [content]:
                file.write(piece.encode() if isinstance(piece, str) else piece)
            file.flush()
            os.fsync(file.fileno())  # network file systems report a full disk only here
        draft.replace(path)
    except OSError as error:
        raise ThermassimError(
            f"{path}: cannot be written: {error.strerror}. "
            "Free some space or mend the folder's permissions, then run again."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _cell(value: Any) -> str:
    """Format a CSV value: times in ISO 8601, numbers to 8 digits, and NaN as a blank."""
    if isinstance(value, np.datetime64):
        return f"{value}Z"
    if isinstance(value, str):  # a spreadsheet would run what begins like a formula
        return f"'{value}" if _FORMULA.match(value) else value
    return "" if np.isnan(value) else f"{value:.8g}"


def csv_cell(text: str) -> str:
    """Return one text cell as `csv_text` writes it, quoted where that is needed."""
    cell = _cell(text)
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return a table as CSV text, with NaN as a blank and numbers to 8 significant digits.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def read_json(path: Path) -> dict[str, Any]:
    """Read a JSON record that thermassim wrote, or return {} if it is missing or damaged."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def checksum(path: Path) -> str:
    """Return the SHA-256 digest of a file in hexadecimal."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise ThermassimError(f"{path}: cannot be read: {error.strerror}.") from None
