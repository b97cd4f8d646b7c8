"""PDS3 tables, read through their labels by pdr."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.formats.companions import POINTER, pds3_files, pds3_text
from thermassim.io.formats.table import Column, Table, best_header, locate

_CONSTANTS = re.compile(r"(MISSING|INVALID|NULL|UNKNOWN|NOT_APPLICABLE)(_CONSTANT)?")
_TABLES = re.compile("TABLE|SERIES|SPREADSHEET")


def read_pds3(label: Path, wanted: Sequence[str]) -> Table:
    import pdr

    files = pds3_files(label)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        for name, path in {label.name: label, **files}.items():
            shutil.copyfile(path, Path(scratch, name))
        Path(scratch, ".whole.lbl").write_text(_self_contained(label, files), encoding="utf-8")
        product = pdr.read(Path(scratch, ".whole.lbl"), skip_existence_check=True)
        blocks = {k: product.metablock_(k) for k in product.keys() if _TABLES.search(k)}  # noqa: SIM118
        if not blocks:
            raise ThermassimError(
                f"{label}: not the PDS3 label of a table. Name the product's own."
            )
        described = {key: list(_columns(block)) for key, block in blocks.items()}
        headers = {key: [str(c["NAME"]) for c in own] for key, own in described.items()}
        ambiguous = f"{label}: several tables have these columns. Keep one."
        best = best_header(list(headers.values()), wanted, ambiguous)
        key = list(headers)[best]
        positions = locate(str(label), headers[key], wanted)
        about = {name: described[key][index] for name, index in positions.items()}
        data = product[key]
    rows = blocks[key]["ROWS"]
    width = blocks[key].get("ROW_BYTES") or product.metaget_("RECORD_BYTES")
    largest = _data_bytes(label, files)
    fixed = product.metaget_("RECORD_TYPE") == "FIXED_LENGTH" and "SPREADSHEET" not in key
    cut_in_last_row = fixed and isinstance(width, int) and 2 < rows * width - largest < width
    if not hasattr(data, "columns") or len(data) < rows or cut_in_last_row:
        cause = f" ({said[-1].message})" if said and not hasattr(data, "columns") else ""
        raise ThermassimError(
            f"{label}: its table cannot be read as the {rows:,} records that it "
            f"promises{cause}. Is the data file truncated? Download it again."
        )
    data = data[:rows]
    columns = {name: _column(label, data, own) for name, own in about.items()}
    units = {name: own.get("UNIT", own.get("UNITS")) for name, own in about.items()}
    units = {name: None if unit in ("N/A", "UNK", "NONE") else unit for name, unit in units.items()}
    return Table(label, columns, units, "record", range(1, len(data) + 1))


def _data_bytes(label: Path, files: dict[str, Path]) -> int:
    data = [path for path in files.values() if path.suffix.lower() != ".fmt"]
    return max(path.stat().st_size for path in data or [label])


def _self_contained(label: Path, files: dict[str, Path]) -> str:
    """The label detached, with its format files in it, and in the layout that pdr needs."""

    def resolved(pointer: re.Match[str]) -> str:
        if pointer[1].endswith("STRUCTURE"):
            return pds3_text(files[pointer[2]])
        return pointer[0]

    text = POINTER.sub(resolved, pds3_text(label))
    text = re.sub(r"(\^\w+\s*=)\s*(\d+(?: *<BYTES>)?)", rf'\1 ("{label.name}", \2)', text)
    if "DATA_TYPE" not in text:
        text = re.sub(r"(?m)^(\s*ROWS\s*=)", r"INTERCHANGE_FORMAT = ASCII\n\1", text)
        text = re.sub(r"(?m)^(\s*OBJECT\s*=\s*COLUMN\s*)$", r"\1\nDATA_TYPE = CHARACTER", text)
    # pdr takes a line for a continuation if a small letter is among its first eight signs.
    return re.sub(r"(?m)^ *([A-Z_]{1,7}) *=", lambda key: f"{key[1]:<8} =", text) + "\nEND\n"


def _columns(block: Any) -> Iterator[Any]:
    return (value for key, value in block.items() if key in ("COLUMN", "FIELD"))


def _column(label: Path, data: Any, about: Any) -> Column:
    name = str(about["NAME"])
    if name not in data:
        raise ThermassimError(f"{label}: {name!r} repeats within a record. Use a plain column.")
    values = data[name].to_numpy()
    special = [value for key, value in about.items() if _CONSTANTS.fullmatch(key)]
    if values.dtype.kind not in "fiub":
        cells = (c.decode() if isinstance(c, bytes) else str(c) for c in values)
        blanks = {str(constant) for constant in special}
        return ["" if cell.strip() in blanks else cell.strip() for cell in cells]
    scaled = values.astype(float)
    stored = (scaled - about.get("OFFSET", 0)) / about.get("SCALING_FACTOR", 1)
    for constant in special:
        if isinstance(constant, int | float):
            scaled[np.isclose(stored, constant, rtol=1e-7, atol=1e-9)] = np.nan
    return scaled
