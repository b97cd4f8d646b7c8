"""This module splits the text of a shape model or a spin state into lines of numbers."""

import re
from typing import NamedTuple

import numpy as np

from thermassim.errors import ThermassimError

_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")


class TextLine(NamedTuple):
    """This class holds the words of one line, with its file and line number for errors."""

    file: str
    line: int
    words: list[str]

    def fault(self, message: str) -> ThermassimError:
        """Return an error that names this file and line."""
        return ThermassimError(f"{self.file}, line {self.line}: {message}")

    def numbers(self) -> list[float]:
        """Parse every word as a finite number, accepting Fortran's exponents such as 2D-8."""
        return [self._number(word) for word in self.words]

    def _number(self, word: str) -> float:
        try:
            number = float(_FORTRAN_EXPONENT.sub("e", word).replace("−", "-"))
        except ValueError:
            number = np.nan
        if not np.isfinite(number):
            raise self.fault(
                f"{word[:30]!r} is not a finite number. Write numbers as 1.5, with spaces "
                "between them, and begin a comment with #."
            )
        return number

    def with_words(self, words: list[str]) -> "TextLine":
        """Return other words in the same place of the file."""
        return TextLine(self.file, self.line, words)


def split_lines(text: str, file: str) -> list[TextLine]:
    """Split a text into lines of words, leaving out blank lines and comments that begin with #."""
    lines = enumerate(text.split("\n"), start=1)
    rows = (TextLine(file, number, line.partition("#")[0].split()) for number, line in lines)
    return [row for row in rows if row.words]
