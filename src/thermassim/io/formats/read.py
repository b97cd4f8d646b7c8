"""This module is the entry point for reading a table in any supported format.

It unpacks gzip and zip, recognises the format and calls that format's reader. The content decides
the format, except that a PDS4 label is known by its suffix. `read_table` returns the whole table,
and `read_blocks` returns it in parts for maps, whose files may not fit in memory. Both read
the source's `data` in place of a file if it has any.
"""

import gzip
import io
import itertools
import os
import re
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from thermassim.errors import ThermassimError
from thermassim.io.encodings import decode, detect_encoding
from thermassim.io.formats.astronomy import is_ipac, read_ecsv, read_fits, read_ipac
from thermassim.io.formats.delbo import is_delbo, read_delbo
from thermassim.io.formats.delimited import StreamedLines, delimited_blocks, read_chunks
from thermassim.io.formats.horizons import HorizonsTable, horizons_text, read_horizons
from thermassim.io.formats.netcdf import (
    MAX_ROWS_IN_BLOCKS,
    NETCDF_SIGNATURES,
    netcdf_blocks,
    read_netcdf,
)
from thermassim.io.formats.pds import read_pds3, read_pds4
from thermassim.io.formats.pds_files import (
    LABEL_SUFFIXES,
    MAX_BYTES,
    file_and_linked_files,
    is_label,
    is_pds3,
)
from thermassim.io.formats.python_tables import KINDS, as_netcdf, read_columns
from thermassim.io.formats.spreadsheet import read_spreadsheet
from thermassim.io.formats.table import Table, with_shared_conventions
from thermassim.io.formats.text_rows import HEADER_ROWS
from thermassim.io.locking import LIBRARY_LOCK
from thermassim.io.sources import ObservationSource, RasterSource, TableSource

_MAX_FILES = 1000
_HIDDEN = re.compile(r"(^|/)(__MACOSX/|\.[^./]|~\$)")
_NO_TABLE = re.compile(
    r"(?i)(a*read_?me|licen[cs]e|citation|md5sums?|checksums?)(\.\w+)?|thumbs\.db|desktop\.ini"
    r"|.*\.(pdf|md|md5|png|jpe?g|html?|fmt)"
)

_UNSUPPORTED = {
    b"\x1f\x8b": "compressed twice. Unpack it first",
    b"\xfd7zXZ": "compressed with xz. Unpack it first",
    b"BZh91AY": "compressed with bzip2. Unpack it first",
    b"%PDF": "a PDF. Export the table as CSV",
    b"PDS_VERSION_ID": "a compressed PDS3 label. Unpack it first",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as xlsx or CSV",
    b"PAR1\x15": "a Parquet file, which is not read",
    b"ARROW1\0": "a Feather file, which is not read",
    b"\x93NUMPY": "a NumPy array, which is not read",
    b"\x0e\x03\x13\x01": "an HDF4 file, which is not read",
    b"SQLite format 3": "an SQLite database, which is not read",
    b"MATLAB 5.0 MAT": "a MATLAB file, which is not read",
    b"MATLAB 7.3 MAT": "a MATLAB file, which is not read",
    b"#ASDF ": "an ASDF file, which is not read",
    **{bytes([0x80, protocol]): "a pickle, which is not read" for protocol in range(2, 6)},
}
_ANY_TABLE = f"Any table that Python can read may be given from Python as `data`: {KINDS}."
# These are the suffixes of formats that a reader here takes for one of its own, and then fails on.
_OTHER_SUFFIXES = re.compile(
    r"(?i)\.(h5|he5|hdf5?|npz|ods|xls[bm]?|json|jsonl|geojson|html?|tex|vot|votable|pkl|pickle)\b"
)
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_FITS_SIGNATURE = b"SIMPLE  ="
_NOT_TEXT = (*_UNSUPPORTED, *_OTHER_FORMATS, *NETCDF_SIGNATURES, *_ZIP_SIGNATURES, _FITS_SIGNATURE)
_ECSV = re.compile(r"^\W*%ECSV", re.MULTILINE)
_STREAMED_FROM_BYTES = 4_000_000


def read_table(path: Path, wanted: Sequence[str], options: TableSource) -> Table:
    """Read the ``wanted`` columns of a file, with the config's reading ``options``."""
    with _reading(path, options):
        if options.data and options.data.is_grid:
            table = read_netcdf(path, as_netcdf(options.data), wanted, options)
        elif options.data:
            table = read_columns(options.data, wanted, options)
        else:
            file_and_linked_files(path)
            table = _read_by_format(path, wanted, options)
        return table.apply_options(options)


def read_if_horizons(path: Path, wanted: Sequence[str]) -> HorizonsTable | None:
    """Read the ``wanted`` columns if a text file is output of JPL Horizons, or else return None."""
    with _reading(path):
        file_and_linked_files(path)
        text = horizons_text(path, decode(_read_decompressed(path), str(path), None))
        return read_horizons(path, text, wanted) if text else None


def first_lines(source: TableSource) -> list[str]:
    """Return the lines of a text file that may hold its header.

    A binary or undecodable file gives an empty list, and `read_table` reports any fault later.
    So does `data`.
    """
    if source.data:
        return []
    try:
        with _reading(source.path):
            file_and_linked_files(source.path)
            if next(read_chunks(source.path, 100), b"").startswith(_NOT_TEXT):
                return []
            text = decode(_read_decompressed(source.path), str(source.path), source.encoding)
    except ThermassimError:
        return []
    return text.split("\n", HEADER_ROWS)[:HEADER_ROWS]


def read_blocks(
    path: Path, wanted: Sequence[str], options: TableSource, rows: int = 250_000
) -> Iterator[Table]:
    """Yield the rows of `read_table` in one or more blocks of at most ``rows`` rows.

    netCDF and large delimited files are streamed. Other formats are read whole and then cut. The
    same note may occur in several blocks.
    """
    with _reading(path, options):
        blocks = _blocks_by_format(path, wanted, options, rows)
    count = 0
    while True:
        with _reading(path, options):  # not around the yield, where faults are the caller's
            block = next(blocks, None)
        if block is None:
            return
        count += block.rows
        if count > MAX_ROWS_IN_BLOCKS:
            raise ThermassimError(
                f"{path}: more than {MAX_ROWS_IN_BLOCKS:,} rows. Keep only those you need."
            )
        yield block


def _blocks_by_format(
    path: Path, wanted: Sequence[str], options: TableSource, rows: int
) -> Iterator[Table]:
    if options.data and options.data.is_grid:
        blocks = netcdf_blocks(path, as_netcdf(options.data), wanted, options, rows)
        return (block.apply_options(options) for block in blocks)
    if options.data or is_label(path):
        return _cut(read_table(path, wanted, options), rows)
    start = next(read_chunks(path, _STREAMED_FROM_BYTES), b"")
    if start.startswith(NETCDF_SIGNATURES):
        file_and_linked_files(path)
        with path.open("rb") as file:
            content = None if file.read(4) in NETCDF_SIGNATURES else _read_decompressed(path)
        blocks = netcdf_blocks(path, content, wanted, options, rows)
        return (block.apply_options(options) for block in blocks)
    if len(start) == _STREAMED_FROM_BYTES and not start.startswith(_NOT_TEXT):
        lines = StreamedLines(path, start, options.encoding)
        top = list(itertools.islice(lines, 2 * HEADER_ROWS))
        text = "\n".join(top)
        if not ("$$SOE" in text or _ECSV.search(text[:2000]) or is_ipac(top)):

            def streamed() -> Iterator[Table]:
                for block in delimited_blocks(path, top, lines, wanted, options.delimiter, rows):
                    yield block.apply_options(options)

            return with_shared_conventions(streamed)
    return _cut(read_table(path, wanted, options), rows)


def _cut(table: Table, rows: int) -> Iterator[Table]:
    """Yield a table that was read whole in blocks of at most ``rows`` rows."""
    if table.rows <= rows:
        return iter([table])
    return with_shared_conventions(lambda: _slices(table, rows))


def _slices(table: Table, rows: int) -> Iterator[Table]:
    for start in range(0, table.rows, rows):
        part = slice(start, start + rows)
        columns = {name: column[part] for name, column in table.columns.items()}
        numbers = table.row_numbers[part]
        yield replace(
            table, columns=columns, row_numbers=numbers, notes=list(table.notes), filled={}
        )


@contextmanager
def _reading(path: Path, options: TableSource | None = None) -> Iterator[None]:
    """Hold the library lock, and turn any reader's failure into a message about the file."""
    try:
        with LIBRARY_LOCK:
            yield
    except MemoryError:
        raise
    except Exception as error:  # each format's library has failures of its own for a damaged file
        is_data = bool(options and options.data)
        message = str(error)
        if not isinstance(error, ThermassimError):
            cure = "Is it damaged or cut short? Save or fetch it again."
            if is_data:
                cure = "Keep only the columns that you need."
            message = f"{path}: cannot be read ({error}). {cure}"
        if options and not is_data and _is_raster(path):
            message = _raster_message(path, options, message)
        elif options and not is_data and _ANY_TABLE not in message and _is_other_format(path):
            message += f" {_ANY_TABLE}"
        elif isinstance(error, ThermassimError):
            raise
        raise ThermassimError(message) from None


def _is_raster(path: Path) -> bool:
    """Tell whether a file that could not be read as a table is an image of a known format."""
    from thermassim.io.rasters.image_files import identify_image

    try:
        identify_image(RasterSource(settings={}, file=str(path)))
    except Exception:  # the first failure is the one to report
        return False
    return True


def _raster_message(path: Path, options: TableSource, fault: str) -> str:
    """Say where in the config a raster belongs. A PDS label may describe a table as well."""
    cure = "A raster of a parameter belongs in `sites.parameters`, as {file: ...}."
    if isinstance(options, ObservationSource):
        cure = (
            "List each image with its time in `observations.images`, in place of `file`, as "
            f"`images: [{{file: {options.file}, at_local_time: 21}}]`."
        )
    if cure in fault:  # an inner reader has said it already
        return fault
    if is_label(path):
        return f"{fault} It describes a raster. {cure}"
    return f"{path}: this is a raster, not a table. {cure}"


def _is_other_format(path: Path) -> bool:
    """Tell whether a file that could not be read seems to be in a format that has no reader."""
    if _OTHER_SUFFIXES.search(path.name):
        return True
    try:
        start = next(read_chunks(path, 2000), b"")
    except Exception:  # the first failure is the one to report
        return False
    if start.startswith(_NOT_TEXT) or path.suffix.lower() in LABEL_SUFFIXES:
        return b"<VOTABLE" in start
    is_binary = b"\0" in start and not detect_encoding(start)
    return is_binary or start.lstrip().startswith((b"<", b"{", b"[{", b"[["))


def _read_decompressed(path: Path) -> bytes:
    """Return a file's bytes, decompressed if it is gzip."""
    with path.open("rb") as file:
        if not file.peek(2).startswith(b"\x1f\x8b"):
            return file.read()
        content = gzip.GzipFile(fileobj=file).read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ThermassimError(f"{path}: unpacks to more than 500 MB. Keep only the rows you need.")
    return content


def _is_workbook(content: bytes) -> bool:
    """Return whether a zip archive is the document of an office program, such as xlsx or ods."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return bool({"xl/workbook.xml", "[Content_Types].xml", "mimetype"} & {*archive.namelist()})


def _extract_table(path: Path, content: bytes, folder: Path) -> Path:
    """Unpack a zip archive into ``folder``, and return the path of its one table or PDS label."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        entries = [e for e in archive.infolist() if not (e.is_dir() or _HIDDEN.search(e.filename))]
        if len(entries) > _MAX_FILES:
            raise ThermassimError(f"{path}: holds {len(entries):,} files. Unpack the one you need.")
        if sum(entry.file_size for entry in entries) > MAX_BYTES:
            raise ThermassimError(
                f"{path}: unpacks to more than 500 MB. Keep only the rows you need."
            )
        if any(entry.flag_bits & 1 for entry in entries):
            raise ThermassimError(f"{path}: needs a password. Unpack it first.")
        files = [Path(archive.extract(entry, folder)) for entry in entries]
    tables = [file for file in files if not _NO_TABLE.fullmatch(file.name)]
    labels = [file for file in tables if is_label(file)]
    described = {data for label in labels for data in file_and_linked_files(label) if data != label}
    tables = [file for file in tables if not any(file.samefile(data) for data in described)]
    if not tables:
        raise ThermassimError(f"{path}: holds no table. Name the file that has the values.")
    if len(tables) > 1:
        names = ", ".join(repr(file.relative_to(folder).as_posix()) for file in tables[:10])
        raise ThermassimError(
            f"{path}: holds {len(tables)} files that may be tables: {names}. Unpack it, and set "
            "`file` to one."
        )
    return tables[0]


def _from_zip(path: Path, content: bytes, wanted: Sequence[str], options: TableSource) -> Table:
    """Read the one table in a zip archive. Messages name the archive, not the temporary copy."""
    with tempfile.TemporaryDirectory() as scratch:
        try:
            member = _extract_table(path, content, Path(scratch))
            table = _read_by_format(member, wanted, options, in_zip=True)
        except ThermassimError as error:
            raise ThermassimError(str(error).replace(scratch + os.sep, f"{path}, ")) from None
    table.path = path
    table.notes.insert(0, f"The table is {member.name!r} in the zip.")
    return table


def _read_by_format(
    path: Path, wanted: Sequence[str], options: TableSource, in_zip: bool = False
) -> Table:
    if path.suffix.lower() in LABEL_SUFFIXES:
        return read_pds4(path, wanted)
    if is_pds3(path):
        return read_pds3(path, wanted)
    content = _read_decompressed(path)
    if content.startswith(_ZIP_SIGNATURES):
        if _is_workbook(content):
            return read_spreadsheet(path, wanted, options.sheet)
        if in_zip:
            raise ThermassimError(f"{path}: this is a zip within a zip. Unpack it first.")
        return _from_zip(path, content, wanted, options)
    if content.startswith(NETCDF_SIGNATURES):
        return read_netcdf(path, content, wanted, options)
    if content.startswith(_FITS_SIGNATURE):
        return read_fits(path, content, wanted, options)
    for signature, what in _UNSUPPORTED.items():
        if content.startswith(signature):
            raise ThermassimError(f"{path}: this is {what}.")
    for signature, what in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise ThermassimError(f"{path}: this is {what}. {_ANY_TABLE}")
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
    if _ECSV.search(text[:2000]):
        return read_ecsv(path, lines, wanted, options)
    if is_delbo(lines):
        return read_delbo(path, lines, wanted)
    if is_ipac(lines):
        return read_ipac(path, lines, wanted, options)
    return next(delimited_blocks(path, lines, lines, wanted, options.delimiter))
