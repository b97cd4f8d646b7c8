"""Text kernels in a form of which SPICE loses nothing.

Without a word, it drops a last line that has no end, and the ends of long lines and strings.
"""

import re
from pathlib import Path

from thermassim.errors import ThermassimError
from thermassim.io.encodings import decode

NO_KERNEL = "is cut short, or is no kernel. Fetch it again."

_BINARY_MARKS = (b"DAF", b"DAS", b"NAIF/DA")
_MOST_BYTES = 50_000_000
_LONGEST_LINE = 132
_LONGEST_STRING = 80
_PIECE = re.compile(r"(?:[^']|''){1,18}")  # under 80 bytes, in any script
_STRING = re.compile(r"'((?:[^'\n]|'')*)'")
_WITHOUT_BRACKETS = re.compile(r"^([^'=]+=\s*)('.*)")


def kernel_text(path: Path) -> str | None:
    """With its comments blanked. None for a binary kernel."""
    try:
        with path.open("rb") as file:
            if file.peek(8).startswith(_BINARY_MARKS):
                return None
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise ThermassimError(f"{path} cannot be read: {error.strerror}.") from None
    if len(content) > _MOST_BYTES:
        raise ThermassimError(f"{path} is no binary kernel, and too large for one of text.")
    try:
        text = decode(content, str(path))
    except ThermassimError:
        raise ThermassimError(f"{path} {NO_KERNEL}") from None
    lines = _data_lines(text)
    bare = _STRING.sub("", "\n".join(lines))
    is_kernel = "\\begindata" in lines or text.startswith("KPL/")
    if not is_kernel or bare.rfind("(") > bare.rfind(")"):
        raise ThermassimError(f"{path} {NO_KERNEL}")
    is_meta = is_meta_kernel(bare)
    for number, line in enumerate(lines, 1):
        if is_meta and _has_long_strings(line):
            lines[number - 1] = _continued(line)
        elif len(line) > _LONGEST_LINE:
            raise ThermassimError(
                f"{path}, line {number}: SPICE reads only {_LONGEST_LINE} characters of a line. "
                "Break it."
            )
    return "\n".join(lines) + "\n"


def is_meta_kernel(text: str) -> bool:
    return bool(re.search(r"^KERNELS_TO_LOAD\s*\+?=", text, re.MULTILINE))


def _data_lines(text: str) -> list[str]:
    lines = []
    in_data = False
    for line in map(str.strip, text.split("\n")):
        if line == "\\begindata":
            in_data = True
        lines.append(line if in_data else "")
        if line == "\\begintext":
            in_data = False
    return lines


def _has_long_strings(line: str) -> bool:
    lengths = [len(string.encode()) for string in _STRING.findall(line)]
    if not lengths:
        return False
    return max(lengths) > _LONGEST_STRING or len(line.encode()) > _LONGEST_LINE


def _continued(line: str) -> str:
    """Its strings in short pieces, one to a line, which SPICE's mark + joins again."""

    def in_pieces(string: re.Match[str]) -> str:
        return "'" + "+'\n'".join(_PIECE.findall(string[1])) + "'\n"

    return _STRING.sub(in_pieces, _WITHOUT_BRACKETS.sub(r"\1( \2 )", line))
