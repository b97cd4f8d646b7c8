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
from thermassim.io.formats.pds_values import (
    is_outside,
    is_special,
    label_number,
    numbers_among,
    state_coordinates,
)
from thermassim.io.formats.table import Column, Table
from thermassim.io.formats.vectors import best_table, choose, element_index

_CONSTANTS = re.compile(
    r"(MISSING|INVALID|NULL|UNKNOWN|NOT_APPLICABLE|INFINITY)(_CONSTANT)?|\w*_SATURATION"
)
_COORDINATES = ("POSITIVE_LONGITUDE_DIRECTION", "COORDINATE_SYSTEM_NAME", "KEYWORD_LATITUDE_TYPE")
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
        best = best_table(list(headers.values()), wanted, ambiguous)
        key = list(headers)[best]
        choices = choose(label, headers[key], wanted)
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
    table = Table(label, {}, {}, "record", range(1, len(data) + 1))
    for name, (position, element) in choices.items():
        about = described[key][position]
        table.columns[name] = _column(label, _stored(label, data, about, element), about)
        unit = about.get("UNIT", about.get("UNITS"))
        table.units[name] = None if unit in (None, "N/A", "UNK", "NONE") else str(unit)
        sense, system, latitude_type = (
            str(about.get(keyword) or blocks[key].get(keyword) or product.metaget_(keyword))
            for keyword in _COORDINATES
        )
        latitudes = latitude_type if system == "None" else system
        state_coordinates(table, name, str(about["NAME"]), sense, latitudes)
    return table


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
    # Hidden from pdr, which would scale within the stored type, where integers wrap around.
    text = re.sub(r"(?m)^\s*(OFFSET|SCALING_FACTOR)(?=\s*=)", r"OWN_\1", text)
    # Quoted, as pdr would not tell us that they are bit patterns.
    text = re.sub(r"(?m)^(\s*\w+(?<!BYTES)(?<!BYTE)\s*=\s*)(\d+#[+-]?\w+#)", r'\1"\2"', text)
    # pdr takes a line for a continuation if a small letter is among its first eight signs.
    return re.sub(r"(?m)^ *([A-Z_]{1,7}) *=", lambda key: f"{key[1]:<8} =", text) + "\nEND\n"


def _columns(block: Any) -> Iterator[Any]:
    return (value for key, value in block.items() if key in ("COLUMN", "FIELD"))


def _stored(label: Path, data: Any, about: Any, element: int | None) -> Any:
    name = str(about["NAME"])
    items = about.get("ITEMS", 1)
    index = element_index(label, name, items, element)
    own = name if items == 1 else f"{name}_{index}"
    if own not in data:
        raise ThermassimError(f"{label}: {name!r} repeats within a record. Use a plain column.")
    return data[own].to_numpy()


def _bare(value: Any) -> Any:
    """Without the unit that may follow it."""
    return value["value"] if isinstance(value, dict) else value


def _special_constants(about: Any) -> list[Any]:
    constants: list[Any] = []
    for key, value in about.items():
        if _CONSTANTS.fullmatch(key):
            constants += value if isinstance(value, set | tuple) else [value]
    return [_bare(constant) for constant in constants]


def _scaling(label: Path, about: Any, keyword: str, default: float) -> float:
    stated = _bare(about.get(f"OWN_{keyword}", "N/A"))
    number = label_number(stated, np.dtype(object))
    if number is None and stated not in ("N/A", "NULL"):
        raise ThermassimError(
            f"{label}: the {keyword} of {about['NAME']!r} is {stated!r}. Give it as a number."
        )
    return default if number is None else number


def _column(label: Path, stored: Any, about: Any) -> Column:
    if stored.dtype.kind in "fiub":
        return _numbers(label, stored, about)
    blanks = {str(constant).strip() for constant in _special_constants(about)} | {"UNK"}
    texts = (c.decode() if isinstance(c, bytes) else str(c) for c in stored)
    cells = ["" if cell.strip() in blanks else cell.strip() for cell in texts]
    before = numbers_among(cells)  # one word among them makes text of a column of numbers
    after = _numbers(label, before, about)
    for row in np.flatnonzero(~np.isnan(before) & (before != after)):
        cells[row] = "" if np.isnan(after[row]) else f"{after[row]:.17e}"
    return cells


def _numbers(label: Path, stored: Any, about: Any) -> Any:
    constants = _special_constants(about)
    if "ASCII" in about.get("DATA_TYPE", ""):  # text has no bit patterns
        constants = [label_number(constant, np.dtype(object)) for constant in constants]
    missing = is_special(stored, constants)
    bit_mask = label_number(about.get("BIT_MASK"), stored.dtype)
    if bit_mask is not None and stored.dtype.kind in "iu":
        stored = stored & int(bit_mask)
    scaled = stored.astype(float) * _scaling(label, about, "SCALING_FACTOR", 1)
    scaled += _scaling(label, about, "OFFSET", 0)
    if stored.dtype.kind in "iu":  # a constant that the type cannot hold is a scaled value
        held = np.iinfo(stored.dtype)
        for constant in constants:
            number = label_number(constant, stored.dtype)
            if number is not None and (number % 1 or not held.min <= number <= held.max):
                missing |= np.isclose(scaled, number, rtol=1e-9, atol=0)
    missing |= _invalid(label, about, stored, scaled, missing)
    return np.where(missing, np.nan, scaled)


def _invalid(label: Path, about: Any, stored: Any, scaled: Any, missing: Any) -> Any:
    """Archives give the valid range before or after scaling: it is the one that values are in."""
    limits = [_bare(about.get(key)) for key in ("VALID_MINIMUM", "VALID_MAXIMUM")]
    as_stored = is_outside(stored, *limits) | missing
    if np.array_equal(stored, scaled, equal_nan=True) or "#" in str(limits):
        return as_stored
    as_scaled = is_outside(scaled, *limits) | missing
    if as_stored.all() or as_scaled.all():
        return as_stored & as_scaled
    if (as_stored == missing).all() or (as_scaled == missing).all():
        return missing
    if (as_stored != as_scaled).any():
        raise ThermassimError(
            f"{label}: the valid range of {about['NAME']!r} may mean stored or scaled values. "
            "Remove VALID_MINIMUM and VALID_MAXIMUM, and list bad values in `fill_values`."
        )
    return as_stored
