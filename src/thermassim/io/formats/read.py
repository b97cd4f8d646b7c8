"""Reading a table of any supported format, which its content shows."""

import gzip
import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from thermassim.errors import ThermassimError
from thermassim.io.encodings import decode
from thermassim.io.formats.astronomy import is_ipac, read_ecsv, read_ipac
from thermassim.io.formats.companions import LABEL_SUFFIXES, MOST_BYTES, files_behind, is_pds3
from thermassim.io.formats.delimited import read_delimited
from thermassim.io.formats.fits_tables import read_fits
from thermassim.io.formats.horizons import horizons_text, read_horizons
from thermassim.io.formats.netcdf import read_netcdf
from thermassim.io.formats.pds3 import read_pds3
from thermassim.io.formats.pds4 import read_pds4
from thermassim.io.formats.spreadsheet import read_spreadsheet
from thermassim.io.formats.table import Table
from thermassim.io.formats.zipped import is_workbook, unpack_table
from thermassim.io.locking import LIBRARY_LOCK
from thermassim.io.sources import TableSource

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed twice. Unpack it first",
    b"\xfd7zXZ": "compressed with xz. Unpack it first",
    b"BZh91AY": "compressed with bzip2. Unpack it first",
    b"%PDF": "a PDF. Export the table as CSV",
    b"PDS_VERSION_ID": "a compressed PDS3 label. Unpack it first",
}


def read_table(path: Path, wanted: Sequence[str], options: TableSource) -> Table:
    try:
        files_behind(path)
        with LIBRARY_LOCK:
            table = _by_format(path, wanted, options)
    except (ThermassimError, MemoryError):
        raise
    except Exception as error:  # each format's library has failures of its own for a damaged file
        raise ThermassimError(
            f"{path}: cannot be read ({error}). Is it damaged or cut short? Save or fetch it again."
        ) from None
    table.decimal = options.decimal
    table.date_order = options.date_order
    table.fill_values = options.fill_values
    return table


def _unpacked(path: Path) -> bytes:
    with path.open("rb") as file:
        if not file.peek(2).startswith(b"\x1f\x8b"):
            return file.read()
        content = gzip.GzipFile(fileobj=file).read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise ThermassimError(f"{path}: unpacks to more than 500 MB. Keep only the rows you need.")
    return content


def _from_zip(path: Path, content: bytes, wanted: Sequence[str], options: TableSource) -> Table:
    with tempfile.TemporaryDirectory() as scratch:
        try:
            member = unpack_table(path, content, Path(scratch), MOST_BYTES)
            table = _by_format(member, wanted, options, in_zip=True)
        except ThermassimError as error:
            raise ThermassimError(str(error).replace(scratch + os.sep, f"{path}, ")) from None
    table.path = path
    table.notes.insert(0, f"The table is {member.name!r} in the zip.")
    return table


def _by_format(
    path: Path, wanted: Sequence[str], options: TableSource, in_zip: bool = False
) -> Table:
    if path.suffix.lower() in LABEL_SUFFIXES:
        return read_pds4(path, wanted)
    if is_pds3(path):
        return read_pds3(path, wanted)
    content = _unpacked(path)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if is_workbook(content):
            return read_spreadsheet(path, wanted, options.sheet)
        if in_zip:
            raise ThermassimError(f"{path}: this is a zip within a zip. Unpack it first.")
        return _from_zip(path, content, wanted, options)
    if content.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return read_netcdf(path, content, wanted)
    if content.startswith(b"SIMPLE  ="):
        return read_fits(path, content, wanted, options)
    for signature, what in _UNSUPPORTED.items():
        if content.startswith(signature):
            raise ThermassimError(f"{path}: this is {what}.")
    try:
        text = decode(content, str(path), options.encoding)
        del content
        return _from_text(path, text, wanted, options)
    except ThermassimError as error:
        suffixes = (*LABEL_SUFFIXES, ".lbl", ".LBL")
        candidates = (path.with_suffix(suffix) for suffix in suffixes)
        label = next((each for each in candidates if each.is_file()), None)
        if label:
            raise ThermassimError(f"{error} If this is PDS, set `file` to {label.name}.") from None
        raise


def _from_text(path: Path, text: str, wanted: Sequence[str], options: TableSource) -> Table:
    if ephemeris := horizons_text(path, text):
        return read_horizons(path, ephemeris, wanted)
    lines = text.split("\n")
    if re.search(r"^\W*%ECSV", text[:2000], re.MULTILINE):
        return read_ecsv(path, lines, wanted, options)
    if is_ipac(lines):
        return read_ipac(path, lines, wanted, options)
    return read_delimited(path, lines, wanted, options.delimiter)
