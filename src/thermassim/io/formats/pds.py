"""This module reads tables of NASA's Planetary Data System through their labels.

pdr parses PDS3 products and pds4_tools parses PDS4 ones. The label's special constants, valid range
and scaling are applied here, in double precision: value = stored * factor + offset. The label's
direction of longitude and kind of latitude are written into the column's unit, and its description
into its attributes, where `io.angle_conventions` finds them.
"""

import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.angle_conventions import (
    RADIAN,
    AngleColumn,
    directions_in_name,
    directions_in_unit,
    latitude_kinds_in,
    names_axis,
    words_of,
)
from thermassim.io.formats.column_names import (
    best_table,
    element_index,
    locate_elements,
    select_element,
)
from thermassim.io.formats.pds_files import POINTER, file_areas, pds3_files, pds3_text, pds4_root
from thermassim.io.formats.special_constants import is_outside, is_special, label_number
from thermassim.io.formats.table import Column, Table

_PLAIN_ANGLE = re.compile(r"(?i)(decimal[ _])?deg|rad|°")
_SEASON = re.compile(r"(?<!sub )solar lon")

_CONSTANTS = re.compile(
    r"(MISSING|INVALID|NULL|UNKNOWN|NOT_APPLICABLE|INFINITY)(_CONSTANT)?|\w*_SATURATION"
)
_COORDINATES = ("POSITIVE_LONGITUDE_DIRECTION", "COORDINATE_SYSTEM_NAME", "KEYWORD_LATITUDE_TYPE")
_TABLES = re.compile("TABLE|SERIES|SPREADSHEET")


def _apply_coordinate_conventions(
    table: Table, name: str, title: str, sense: str, latitudes: str
) -> None:
    """Write the label's conventions into the unit of a latitude or longitude column.

    ``title`` is the column's name in the label. ``sense`` is the label's text on east or west, and
    ``latitudes`` is its text on planetographic or planetocentric.
    """
    kinds = latitude_kinds_in(latitudes)
    if kinds and names_axis(title, "latitude") and not latitude_kinds_in(title):
        if len(kinds) > 1:
            raise ThermassimError(
                f"{table.path}: has both kinds of latitude. Keep the one that {title!r} uses."
            )
        if kinds == {"planetographic"}:
            _require_plain_angle(table, name, title)
        table.units[name] = f"{_angle_unit(table, name, title)} {kinds.pop()}"
    directions = set(re.findall("east|west", sense.lower()))
    if not directions or not names_axis(title, "longitude") or _SEASON.search(words_of(title)):
        return
    if directions_in_name(title) & {"east", "west"} - directions:
        return  # a table may give both longitudes, and its label can describe only one
    if len(directions) > 1:
        if directions_in_name(title):
            return
        raise ThermassimError(
            f"{table.path}: counts longitude both east and west. Keep the one that {title!r} uses."
        )
    (direction,) = directions
    table.attributes[name] = {**table.attributes[name], "positive": direction}
    unit = table.units[name] or "deg"
    if direction == "west":
        _require_plain_angle(table, name, title)
    if _PLAIN_ANGLE.match(unit) and not directions_in_unit(unit):
        is_radians = _angle_unit(table, name, title).lower().startswith("rad")
        table.units[name] = f"{'radians' if is_radians else 'degrees'}_{direction}"


def _angle_unit(table: Table, name: str, title: str) -> str:
    """Return a column's unit, or else the one that its name or description gives, or degrees."""
    if unit := table.units[name]:
        return unit
    column = AngleColumn(f"{table.path}: column {title!r}", title, None, table.attributes[name])
    return "radians" if column.degrees_per_unit() == RADIAN else "degrees"


def _require_plain_angle(table: Table, name: str, title: str) -> None:
    """Refuse units other than degrees and radians, which alone can carry those conventions."""
    unit = table.units[name]
    if unit and not _PLAIN_ANGLE.match(unit):
        raise ThermassimError(
            f"{table.path}: {title!r} is in {unit!r}. Give it in degrees, with a scaling factor."
        )


def read_pds3(label: Path, wanted: Sequence[str]) -> Table:
    """Read the wanted columns of a PDS3 table, whose label may be attached or detached."""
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
        described = {key: list(_column_definitions(block)) for key, block in blocks.items()}
        headers = {key: [str(c["NAME"]) for c in own] for key, own in described.items()}
        ambiguous = f"{label}: several tables have these columns. Keep one."
        best = best_table(list(headers.values()), wanted, ambiguous)
        key = list(headers)[best]
        choices = locate_elements(label, headers[key], wanted)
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
    table = Table.of_records(label, len(data))
    for name, (position, element) in choices.items():
        definition = described[key][position]
        table.columns[name] = _pds3_column(
            label, _stored_values(label, data, definition, element), definition
        )
        unit = definition.get("UNIT", definition.get("UNITS"))
        table.units[name] = None if unit in (None, "N/A", "UNK", "NONE") else str(unit)
        table.attributes[name] = {"description": definition.get("DESCRIPTION", "")}
        sense, system, latitude_type = (
            str(definition.get(keyword) or blocks[key].get(keyword) or product.metaget_(keyword))
            for keyword in _COORDINATES
        )
        latitudes = latitude_type if system == "None" else system
        _apply_coordinate_conventions(table, name, str(definition["NAME"]), sense, latitudes)
    return table


def _data_bytes(label: Path, files: dict[str, Path]) -> int:
    data = [path for path in files.values() if path.suffix.lower() != ".fmt"]
    return max(path.stat().st_size for path in data or [label])


def _self_contained(label: Path, files: dict[str, Path]) -> str:
    """Rewrite a PDS3 label for pdr, as a detached label with its format files included."""

    def resolved(pointer: re.Match[str]) -> str:
        if pointer[1].endswith("STRUCTURE"):
            return pds3_text(files[pointer[2]])
        return pointer[0]

    text = POINTER.sub(resolved, pds3_text(label))
    text = re.sub(r"(\^\w+\s*=)\s*(\d+(?: *<BYTES>)?)", rf'\1 ("{label.name}", \2)', text)
    if "DATA_TYPE" not in text:
        text = re.sub(r"(?m)^(\s*ROWS\s*=)", r"INTERCHANGE_FORMAT = ASCII\n\1", text)
        text = re.sub(r"(?m)^(\s*OBJECT\s*=\s*COLUMN\s*)$", r"\1\nDATA_TYPE = CHARACTER", text)
    # The scaling is hidden from pdr, which would apply it in the stored type and overflow integers.
    text = re.sub(r"(?m)^\s*(OFFSET|SCALING_FACTOR)(?=\s*=)", r"OWN_\1", text)
    # Based integers are quoted, because pdr would not tell us that they are bit patterns.
    text = re.sub(r"(?m)^(\s*\w+(?<!BYTES)(?<!BYTE)\s*=\s*)(\d+#[+-]?\w+#)", r'\1"\2"', text)
    # pdr takes a line for a continuation if a small letter is among its first eight characters.
    return re.sub(r"(?m)^ *([A-Z_]{1,7}) *=", lambda key: f"{key[1]:<8} =", text) + "\nEND\n"


def _column_definitions(block: Any) -> Iterator[Any]:
    return (value for key, value in block.items() if key in ("COLUMN", "FIELD"))


def _stored_values(label: Path, data: Any, definition: Any, element: int | None) -> Any:
    """Return the unscaled values of a PDS3 column, or of one of its items."""
    name = str(definition["NAME"])
    items = definition.get("ITEMS", 1)
    index = element_index(label, name, items, element)
    own = name if items == 1 else f"{name}_{index}"
    if own not in data:
        raise ThermassimError(f"{label}: {name!r} repeats within a record. Use a plain column.")
    return data[own].to_numpy()


def _without_unit(value: Any) -> Any:
    """Return a label's value without the unit that may follow it."""
    return value["value"] if isinstance(value, dict) else value


def _special_constants(definition: Any) -> list[Any]:
    constants: list[Any] = []
    for key, value in definition.items():
        if _CONSTANTS.fullmatch(key):
            constants += value if isinstance(value, set | tuple) else [value]
    return [_without_unit(constant) for constant in constants]


def _scaling(label: Path, definition: Any, keyword: str, default: float) -> float:
    stated = _without_unit(definition.get(f"OWN_{keyword}", "N/A"))
    number = label_number(stated)
    if number is None and stated not in ("N/A", "NULL"):
        raise ThermassimError(
            f"{label}: the {keyword} of {definition['NAME']!r} is {stated!r}. Give it as a number."
        )
    return default if number is None else number


def _pds3_column(label: Path, stored: Any, definition: Any) -> Column:
    """Return a PDS3 column as scaled numbers or as text, with its special constants blanked."""
    if stored.dtype.kind in "fiub":
        return _scaled_values(label, stored, definition)
    blanks = {str(constant).strip() for constant in _special_constants(definition)} | {"UNK"}
    texts = (c.decode() if isinstance(c, bytes) else str(c) for c in stored)
    cells = ["" if cell.strip() in blanks else cell.strip() for cell in texts]
    # One word among them makes text of a column of numbers. Here a word becomes None, and then NaN.
    before = np.array([label_number(cell) for cell in cells], float)
    after = _scaled_values(label, before, definition)
    for row in np.flatnonzero(~np.isnan(before) & (before != after)):
        cells[row] = "" if np.isnan(after[row]) else f"{after[row]:.17e}"
    return cells


def _scaled_values(label: Path, stored: Any, definition: Any) -> Any:
    """Apply a PDS3 column's bit mask and scaling, with NaN for special or invalid values."""
    constants = _special_constants(definition)
    if "ASCII" in definition.get("DATA_TYPE", ""):  # text has no bit patterns
        constants = [label_number(constant) for constant in constants]
    missing = is_special(stored, constants)
    bit_mask = label_number(definition.get("BIT_MASK"), stored.dtype)
    if bit_mask is not None and stored.dtype.kind in "iu":
        stored = stored & int(bit_mask)
    scaled = stored.astype(float) * _scaling(label, definition, "SCALING_FACTOR", 1)
    scaled += _scaling(label, definition, "OFFSET", 0)
    if stored.dtype.kind in "iu":  # a constant that the type cannot hold is a scaled value
        held = np.iinfo(stored.dtype)
        for constant in constants:
            number = label_number(constant, stored.dtype)
            if number is not None and (number % 1 or not held.min <= number <= held.max):
                missing |= np.isclose(scaled, number, rtol=1e-9, atol=0)
    missing |= _outside_valid_range(label, definition, stored, scaled, missing)
    return np.where(missing, np.nan, scaled)


def _outside_valid_range(
    label: Path, definition: Any, stored: Any, scaled: Any, missing: Any
) -> Any:
    """Return where values are ``missing`` or outside VALID_MINIMUM to VALID_MAXIMUM.

    Archives give this range either before or after scaling. The reading that the values fit is
    taken, and the column is refused if that remains unclear.
    """
    limits = [_without_unit(definition.get(key)) for key in ("VALID_MINIMUM", "VALID_MAXIMUM")]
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
            f"{label}: the valid range of {definition['NAME']!r} may mean stored or scaled values. "
            "Remove VALID_MINIMUM and VALID_MAXIMUM, and list bad values in `fill_values`."
        )
    return as_stored


def read_pds4(label: Path, wanted: Sequence[str]) -> Table:
    """Read the wanted columns of a PDS4 table through its XML label."""
    for path, area in file_areas(label).items():
        for description in area:
            if "Table_" in description.tag:
                _require_all_records(label, path, description)
    hook = sys.excepthook  # pds4_tools replaces this hook
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read_pds4_table(label, wanted)
    finally:
        sys.excepthook = hook


def _require_all_records(label: Path, path: Path, description: Element) -> None:
    """Refuse a PDS4 data file that is truncated, or whose line ends were converted."""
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


def _read_pds4_table(label: Path, wanted: Sequence[str]) -> Table:
    import pds4_tools

    product = pds4_tools.read(str(label.absolute()), quiet=True, lazy_load=True, no_scale=True)
    tables = [structure for structure in product.structures if structure.is_table()]
    headers = [[f.meta_data["name"] for f in table.fields] for table in tables]
    ambiguous = f"{label}: several tables have these columns. Keep one in the label."
    best = best_table(headers, wanted, ambiguous)
    root = pds4_root(label)
    senses = {(each.text or "").strip() for each in root.iterfind(".//{*}longitude_direction")}
    latitudes = " ".join(each.text or "" for each in root.iterfind(".//{*}latitude_type"))
    table = Table.of_records(label, len(tables[best].fields[0]))
    for name, (position, element) in locate_elements(label, headers[best], wanted).items():
        field = tables[best].fields[position]
        title = headers[best][position]
        table.columns[name] = _pds4_column(
            select_element(label, title, field, element), field.meta_data
        )
        table.units[name] = field.meta_data.get("unit")
        table.attributes[name] = {"description": field.meta_data.get("description", "")}
        _apply_coordinate_conventions(table, name, title, " ".join(senses), latitudes)
    return table


def _pds4_column(field: Any, definition: Any) -> Column:
    """Return a PDS4 field as scaled numbers or as text, with its special constants blanked."""
    special = dict(definition.get("Special_Constants") or {})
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
    _, in_base, base = str(definition["data_type"]).partition("Numeric_Base")
    if in_base:  # its constants are written as its values are
        constants = [each if "#" in str(each) else f"{base}#{each}#" for each in constants]
    invalid = missing | is_outside(stored, lowest, highest) | is_special(stored, constants)
    scaled = stored.astype(float) * definition.get("scaling_factor", 1)
    scaled += definition.get("value_offset", 0)
    return np.where(invalid, np.nan, scaled)
