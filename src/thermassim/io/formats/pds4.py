"""PDS4 tables, read through their labels."""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.formats.companions import file_areas
from thermassim.io.formats.table import Column, Table, best_header, locate


def read_pds4(label: Path, wanted: Sequence[str]) -> Table:
    for path, area in file_areas(label).items():
        for description in area:
            if "Table_" in description.tag:
                _require_whole(label, path, description)
    hook = sys.excepthook  # which pds4_tools replaces
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _read(label, wanted)
    finally:
        sys.excepthook = hook


def _require_whole(label: Path, path: Path, description: Element) -> None:
    promised = int(description.findtext("{*}records") or 0)
    offset = int(description.findtext("{*}offset") or 0)
    length = int(description.findtext("*/{*}record_length") or 0)
    with path.open("rb") as file:
        file.seek(offset)
        if not length:
            found = sum(bool(line.strip()) for line in file)
        else:
            found = (path.stat().st_size - offset) // length
            first = file.read(length)
            if found and "Character" in description.tag and not first.endswith(b"\n"):
                raise ThermassimError(
                    f"{path}: its records are not the {length} bytes that {label.name} gives. Were "
                    "the line ends changed? Download it again, in binary mode."
                )
    if found < promised:
        raise ThermassimError(
            f"{path} is truncated: {label.name} promises {promised:,} records, and it holds "
            f"{max(found, 0):,}. Download it again."
        )


def _read(label: Path, wanted: Sequence[str]) -> Table:
    import pds4_tools

    product = pds4_tools.read(str(label.absolute()), quiet=True, lazy_load=True, no_scale=True)
    tables = [structure for structure in product.structures if structure.is_table()]
    headers = [[f.meta_data["name"] for f in table.fields] for table in tables]
    ambiguous = f"{label}: several tables have these columns. Keep one in the label."
    best = best_header(headers, wanted, ambiguous)
    positions = locate(str(label), headers[best], wanted)
    fields = {name: tables[best].fields[index] for name, index in positions.items()}
    columns = {name: _column(label, field) for name, field in fields.items()}
    units = {name: field.meta_data.get("unit") for name, field in fields.items()}
    return Table(label, columns, units, "record", range(1, len(columns[wanted[0]]) + 1))


def _column(label: Path, field: Any) -> Column:
    about = field.meta_data
    if field.ndim != 1:
        raise ThermassimError(
            f"{label}: {about['name']!r} repeats within a record. Use a plain field."
        )
    special = dict(about.get("Special_Constants") or {})
    lowest = special.pop("valid_minimum", -np.inf)
    highest = special.pop("valid_maximum", np.inf)
    if field.dtype.kind in "OUS":
        blanks = {str(constant).strip() for constant in special.values()}
        cells = (cell.strip() for cell in np.asarray(field).astype(str).tolist())
        return ["" if cell in blanks else cell for cell in cells]
    stored = np.asarray(np.ma.getdata(field))
    invalid = np.ma.getmaskarray(field) | (stored < float(lowest)) | (stored > float(highest))
    for constant in special.values():
        invalid |= stored == _constant(constant, stored.dtype)
    scaled = stored.astype(float) * about.get("scaling_factor", 1) + about.get("value_offset", 0)
    return np.where(np.asarray(invalid), np.nan, scaled)


def _constant(text: Any, kind: np.dtype[Any]) -> float:
    """A number, or the bit pattern of one in hexadecimal."""
    digits = str(text).lower().strip("#").removeprefix("16#").removeprefix("0x")
    if digits == str(text).lower():
        return float(text)
    pattern = int(digits, 16).to_bytes(kind.itemsize)
    return np.frombuffer(pattern, kind.newbyteorder(">"))[0].item()
