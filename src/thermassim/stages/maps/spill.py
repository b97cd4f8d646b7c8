"""A map's rows on their way from the file's order to that of the chunks, in a temporary file."""

import tempfile
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.errors import ThermassimError


class _Piece(NamedTuple):
    start: int
    """In bytes."""
    rows: int


class Spill:
    """Rows of numbers, of which the first is the site's."""

    def __init__(self, columns: int) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - until ``close``
        self._columns = columns
        self._pieces: list[_Piece] = []
        self._edges: list[Indices] = []
        self.rows = 0

    def close(self) -> None:
        self._file.close()

    def add(self, rows: Array) -> None:
        self._pieces.append(_Piece(8 * self._columns * self.rows, len(rows)))
        self._write(self._pieces[-1].start, rows)
        self.rows += len(rows)

    def deal(self, chunk_of_site: Indices, chunks: int) -> None:
        """Sort each piece by chunk, where it lies."""
        for piece in self._pieces:
            rows = self._read(piece.start, piece.rows)
            chunk = chunk_of_site[rows[:, 0].astype(int)].astype(np.int32)
            self._write(piece.start, rows.take(np.argsort(chunk), axis=0))
            self._edges.append(np.append(0, np.bincount(chunk, minlength=chunks).cumsum()))

    def chunk(self, index: int) -> Array:
        parts = [np.empty((0, self._columns))]
        for piece, edges in zip(self._pieces, self._edges, strict=True):
            first, end = edges[index : index + 2].tolist()
            parts.append(self._read(piece.start + 8 * self._columns * first, end - first))
        return np.concatenate(parts)

    def _write(self, start: int, rows: Array) -> None:
        try:
            self._file.seek(start)
            self._file.write(rows.tobytes())
            self._file.flush()
        except OSError as error:
            raise ThermassimError(
                f"{tempfile.gettempdir()}: cannot hold the map's rows: {error.strerror}. Free some "
                "space there, or set TMPDIR to a larger folder."
            ) from None

    def _read(self, start: int, rows: int) -> Array:
        self._file.seek(start)
        return np.frombuffer(self._file.read(8 * self._columns * rows)).reshape(-1, self._columns)
