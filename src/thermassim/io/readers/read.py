"""Reading a table of any supported format."""

from collections.abc import Sequence
from pathlib import Path

from thermassim.errors import ThermassimError
from thermassim.io.readers.companions import LABEL_SUFFIXES, files_behind
from thermassim.io.readers.delimited import read_delimited
from thermassim.io.readers.netcdf import read_netcdf
from thermassim.io.readers.pds4 import read_pds4
from thermassim.io.readers.spreadsheet import read_spreadsheet
from thermassim.io.readers.table import Table
from thermassim.io.sources import TableSource

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"SIMPLE  =": "a FITS file. Export the table as CSV",
    b"%PDF": "a PDF. Export the table as CSV",
}


def read_table(path: Path, wanted: Sequence[str], options: TableSource) -> Table:
    try:
        files_behind(path)
        table = _by_format(path, wanted, options)
    except (ThermassimError, MemoryError):
        raise
    except Exception as error:  # each format's library has failures of its own for a damaged file
        raise ThermassimError(
            f"{path}: cannot be read ({error}). Is it damaged or cut short? Save or fetch it again."
        ) from None
    table.decimal, table.date_order = options.decimal, options.date_order
    table.fill_values = options.fill_values
    return table


def _by_format(path: Path, wanted: Sequence[str], options: TableSource) -> Table:
    with path.open("rb") as file:
        start = file.read(16)
    if path.suffix.lower() in LABEL_SUFFIXES:
        return read_pds4(path, wanted)
    if start.startswith(b"PK\x03\x04"):
        return read_spreadsheet(path, wanted, options.sheet)
    if start.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return read_netcdf(path, wanted)
    for signature, what in _UNSUPPORTED.items():
        if start.startswith(signature):
            raise ThermassimError(f"{path}: this is {what}.")
    try:
        return read_delimited(path, wanted, options.delimiter, options.encoding)
    except ThermassimError as error:
        for label in filter(Path.is_file, map(path.with_suffix, LABEL_SUFFIXES)):
            raise ThermassimError(f"{error} If this is PDS4, set `file` to {label.name}.") from None
        raise
