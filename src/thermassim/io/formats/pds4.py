"""PDS4 tables, read through their labels."""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, parse

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.formats.companions import file_areas
from thermassim.io.formats.pds_values import is_outside, is_special, state_coordinates
from thermassim.io.formats.table import Column, Table
from thermassim.io.formats.vectors import best_table, choose, one_element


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
    best = best_table(headers, wanted, ambiguous)
    root = parse(label).getroot()
    senses = {(each.text or "").strip() for each in root.iterfind(".//{*}longitude_direction")}
    latitudes = " ".join(each.text or "" for each in root.iterfind(".//{*}latitude_type"))
    table = Table(label, {}, {}, "record", range(1, len(tables[best].fields[0]) + 1))
    for name, (position, element) in choose(label, headers[best], wanted).items():
        field = tables[best].fields[position]
        title = headers[best][position]
        table.columns[name] = _column(one_element(label, title, field, element), field.meta_data)
        table.units[name] = field.meta_data.get("unit")
        state_coordinates(table, name, title, " ".join(senses), latitudes)
    return table


def _column(field: Any, about: Any) -> Column:
    special = dict(about.get("Special_Constants") or {})
    lowest = special.pop("valid_minimum", None)
    highest = special.pop("valid_maximum", None)
    stored = np.asarray(np.ma.getdata(field))
    missing = np.asarray(np.ma.getmaskarray(field))
    if stored.dtype.kind == "O" and all(isinstance(cell, int) for cell in stored):
        stored = stored.astype(float)  # integers that may be too long for 64 bits
    if stored.dtype.kind in "OUS":
        blanks = {str(constant).strip() for constant in special.values()}
        cells = (cell.strip() for cell in np.where(missing, "", stored.astype(str)).tolist())
        return ["" if cell in blanks else cell for cell in cells]
    constants = list(special.values())
    _, in_base, base = str(about["data_type"]).partition("Numeric_Base")
    if in_base:  # its constants are written as its values are
        constants = [each if "#" in str(each) else f"{base}#{each}#" for each in constants]
    invalid = missing | is_outside(stored, lowest, highest) | is_special(stored, constants)
    scaled = stored.astype(float) * about.get("scaling_factor", 1) + about.get("value_offset", 0)
    return np.where(invalid, np.nan, scaled)
