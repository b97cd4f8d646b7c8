"""This module lists the files of a config's SPICE kernels, and prepares text kernels for loading.

Meta-kernels are expanded here and not by SPICE, so that their paths may be long, do not depend on
the working directory, and are known as inputs of the workflow. Text kernels are checked and
rewritten, because SPICE silently drops a last line without a newline and the ends of long lines and
strings. ``kernel_pool`` then loads the files.
"""

import functools
import os
import re
from pathlib import Path

from thermassim.errors import ThermassimError
from thermassim.io.encodings import decode
from thermassim.io.ephemeris.spice_process import SpiceCrashError, SpiceError, spice
from thermassim.io.files import user_path
from thermassim.io.sources import KernelSource

NOT_A_KERNEL = "is cut short, or is no kernel. Fetch it again."

_BINARY_SIGNATURES = (b"DAF", b"DAS", b"NAIF/DA")
_MAX_TEXT_BYTES = 50_000_000
_MAX_LINE_LENGTH = 132
_MAX_STRING_LENGTH = 80
# A piece of up to 18 characters stays within SPICE's 80 bytes in any alphabet.
_PIECE = re.compile(r"(?:[^']|''){1,18}")
_STRING = re.compile(r"'((?:[^'\n]|'')*)'")
_WITHOUT_BRACKETS = re.compile(r"^([^'=]+=\s*)('.*)")

_LIST_VARIABLES = ("KERNELS_TO_LOAD", "PATH_SYMBOLS", "PATH_VALUES")


def kernel_text(path: Path) -> str | None:
    """Return a text kernel in a form that SPICE reads without loss, or None for a binary kernel.

    Comments become blank lines, the last line gets its newline, and the long strings of a
    meta-kernel are split. A file that is truncated, is no kernel or has other overlong lines is
    refused.
    """
    try:
        with path.open("rb") as file:
            if file.peek(8).startswith(_BINARY_SIGNATURES):
                return None
            content = file.read(_MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise ThermassimError(f"{path} cannot be read: {error.strerror}.") from None
    if len(content) > _MAX_TEXT_BYTES:
        raise ThermassimError(f"{path} is no binary kernel, and too large for one of text.")
    try:
        text = decode(content, str(path))
    except ThermassimError:
        raise ThermassimError(f"{path} {NOT_A_KERNEL}") from None
    lines = _data_lines(text)
    bare = _STRING.sub("", "\n".join(lines))
    is_kernel = "\\begindata" in lines or text.startswith("KPL/")
    if not is_kernel or bare.rfind("(") > bare.rfind(")"):
        raise ThermassimError(f"{path} {NOT_A_KERNEL}")
    is_meta = _is_meta_kernel(bare)
    for number, line in enumerate(lines, 1):
        if is_meta and _has_long_strings(line):
            lines[number - 1] = _split_long_strings(line)
        elif len(line) > _MAX_LINE_LENGTH:
            raise ThermassimError(
                f"{path}, line {number}: SPICE reads only {_MAX_LINE_LENGTH} characters of a line. "
                "Break it."
            )
    return "\n".join(lines) + "\n"


def _is_meta_kernel(text: str) -> bool:
    return bool(re.search(r"^KERNELS_TO_LOAD\s*\+?=", text, re.MULTILINE))


def _data_lines(text: str) -> list[str]:
    """Return the stripped lines of a text kernel, with those outside its data blocks made blank."""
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
    return max(lengths) > _MAX_STRING_LENGTH or len(line.encode()) > _MAX_LINE_LENGTH


def _split_long_strings(line: str) -> str:
    """Split each string of a line into short pieces, joined by SPICE's continuation mark "+"."""

    def in_pieces(string: re.Match[str]) -> str:
        return "'" + "+'\n'".join(_PIECE.findall(string[1])) + "'\n"

    return _STRING.sub(in_pieces, _WITHOUT_BRACKETS.sub(r"\1( \2 )", line))


def kernel_files(source: KernelSource) -> list[Path]:
    """List the kernels in the order of loading, with each meta-kernel followed by those it names.

    A relative path in a meta-kernel is tried from the meta-kernel's folder, and then from the
    config's.
    """
    files = []
    for kernel in source.kernels:
        path = source.folder / user_path(kernel)
        files.append(path)
        for name in _listed_kernels(source, path):
            candidates = (path.parent / name, source.folder / name)
            # Path.is_file fails on a name that is too long for the system.
            found = [each for each in candidates if os.path.isfile(each)]  # noqa: PTH113
            if not found:
                advice = "Fetch it, or mend PATH_VALUES."
                raise source.fault(
                    "kernels", f"{path.name} lists {name}, which is missing. {advice}"
                )
            if _is_meta_kernel(kernel_text(found[0]) or ""):
                raise source.fault(
                    "kernels",
                    f"{path.name} lists the meta-kernel {name}, which SPICE forbids. "
                    "Take it out, and name each meta-kernel here.",
                )
            files.append(found[0])
    return files


def _listed_kernels(source: KernelSource, path: Path) -> list[str]:
    """Return the paths that a meta-kernel names, with their ``PATH_SYMBOLS`` replaced.

    Any other kernel gives an empty list. SPICE itself would replace the symbols only while loading,
    and only in short paths.
    """
    text = kernel_text(path)
    if not text or not _is_meta_kernel(text):
        return []
    try:
        names, symbols, values = _meta_kernel_variables(text)
    except (SpiceError, SpiceCrashError) as error:
        raise source.fault("kernels", f"{path} cannot be read: {error} Mend it.") from None
    if len(symbols) != len(values):
        raise source.fault(
            "kernels",
            f"{path} has {len(symbols)} PATH_SYMBOLS for {len(values)} PATH_VALUES. Pair them.",
        )
    for symbol in sorted(symbols, key=len, reverse=True):
        names = [name.replace(f"${symbol}", values[symbols.index(symbol)]) for name in names]
    return names


@functools.lru_cache(maxsize=16)
def _meta_kernel_variables(text: str) -> list[list[str]]:
    """Have SPICE parse a meta-kernel, and return its kernels, path symbols and path values."""
    with spice.session() as folder:
        (folder / "meta-kernel").write_text(text, encoding="utf-8")
        spice.ldpool("meta-kernel")
        return [_pool_strings(name) for name in _LIST_VARIABLES]


def _pool_strings(variable: str) -> list[str]:
    """Return the strings of a pool variable, joining each that ends in "+" to the next."""
    if variable not in spice.gnpool("*", 0, 30_000, 33):
        return []
    count, kind = spice.dtpool(variable)
    if kind != "C":
        raise SpiceError(f"{variable} must hold text in single quotes.")
    return "\n".join(spice.gcpool(variable, 0, count)).replace("+\n", "").split("\n")
