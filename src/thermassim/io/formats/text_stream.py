"""The lines of a text file, packed or not, without holding them all."""

import codecs
import gzip
from collections.abc import Iterator
from pathlib import Path

from thermassim.errors import ThermassimError
from thermassim.io.encodings import marked_encoding, plain_text, require_a_guess

_CHUNK_BYTES = 1_000_000
_LONGEST_LINE = 20_000_000


def chunks(path: Path, size: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        source = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
        while chunk := source.read(size):
            yield chunk


class StreamedLines:
    """Those that `decode` gives for the whole file. They can be gone through more than once."""

    def __init__(self, path: Path, start: bytes, encoding: str | None) -> None:
        self._path = path
        stated = encoding or marked_encoding(start)
        self._encoding = stated or "utf-8"
        self._errors = "strict"
        try:
            for _ in self._decoded():
                pass
        except (LookupError, UnicodeError) as error:
            require_a_guess(error, str(path), stated)
            self._encoding = "cp1252"
            self._errors = "replace"

    def _decoded(self) -> Iterator[str]:
        return codecs.iterdecode(chunks(self._path, _CHUNK_BYTES), self._encoding, self._errors)

    def __iter__(self) -> Iterator[str]:
        rest = ""
        for piece in self._decoded():
            text = rest + piece
            settled = text.rstrip("\r\x1a")  # what these mean depends on what follows
            *lines, unfinished = plain_text(settled, str(self._path)).split("\n")
            rest = unfinished + text[len(settled) :]
            if len(rest) > _LONGEST_LINE:
                raise ThermassimError(
                    f"{self._path}: a line is over 20 MB long. Save it with a row in each line."
                )
            yield from lines
        yield from plain_text(rest, str(self._path)).split("\n")
