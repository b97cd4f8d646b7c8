"""This module reads FITS, ECSV and IPAC tables through astropy.

Null cells become NaN or blanks, and `time_keywords` converts the date columns to UTC.
"""

import io
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.formats.column_names import best_table, locate_elements, select_element
from thermassim.io.formats.table import Column, Table
from thermassim.io.formats.time_keywords import (
    EPOCH_KEYWORDS,
    LINEAR_DEFAULTS,
    apply_time_keywords,
    is_scaled,
)
from thermassim.io.formats.timescales import (
    astropy_time_to_utc,
    utc_columns,
)
from thermassim.io.sources import TableSource

_COLUMN_KEYWORDS = ("TTYPE", "TUNIT", "TCOMM", "TCTYP", "TCUNI", "TRPOS", "TLMIN", "TLMAX")


def read_ecsv(path: Path, lines: list[str], wanted: Sequence[str], options: TableSource) -> Table:
    """Read the wanted columns from the lines of an ECSV file."""
    start = next(n for n, line in enumerate(lines) if "%ECSV" in line)
    numbered = enumerate(lines[start:], start + 1)
    rows = [n for n, line in numbered if line.strip()[:1] not in ("", "#")]
    return _from_lines(path, lines[start:], wanted, options, "ecsv", rows[1:])


def is_ipac(lines: list[str]) -> bool:
    """Return whether the lines are an IPAC table, which has bars in its header but not its rows."""
    top = [line.strip() for line in lines[:1000] if line.strip()[:1] not in ("", "\\", "#")]
    if not top or not top[0].startswith("|"):
        return False
    below = next((line for line in top if not line.startswith("|")), "")
    return "|" not in below and bool(re.search(r"\d", below))


def read_ipac(path: Path, lines: list[str], wanted: Sequence[str], options: TableSource) -> Table:
    """Read the wanted columns from the lines of an IPAC table, and refuse a misaligned value."""
    bars = next(line for line in lines if line.startswith("|"))
    edges = [match.start() for match in re.finditer(r"\|", bars)]
    rows = [n for n, line in enumerate(lines, 1) if line.strip()[:1] not in ("", "\\", "|", "#")]
    for number in rows:  # astropy would drop a digit that strays under a bar
        line = lines[number - 1]
        past_last_bar = line[edges[-1] :].strip()
        under_a_bar = any(line[n : n + 1].strip() for n in edges)
        if "\t" in line or past_last_bar or under_a_bar:
            raise ThermassimError(
                f"{path}, line {number}: a value is not between the header's bars. Align it."
            )
    uncommented = [line for line in lines if line[:1] != "#"]
    return _from_lines(path, uncommented, wanted, options, "ipac", rows)


def _from_lines(
    path: Path,
    lines: list[str],
    wanted: Sequence[str],
    options: TableSource,
    kind: str,
    rows: list[int],
) -> Table:
    """Read astropy's text format ``kind``. ``rows`` are the line numbers of the data."""
    from astropy.io import ascii

    with warnings.catch_warnings(action="ignore"):
        data = ascii.read(lines, format=kind, guess=False)
    table = Table(path, {}, {}, "line", rows)
    if len(rows) != len(data):  # a quoted cell spans lines
        table = Table.of_records(path, len(data))
    keywords = meta_keywords(data.meta)
    for name, (position, element) in locate_elements(path, data.colnames, wanted).items():
        own = data.colnames[position]
        values = data[own]
        if hasattr(values, "jd1") and not hasattr(values, "utc"):  # a duration
            values = values.to("h")
        table.columns[name] = _plain_column(path, own, values, element)
        table.units[name] = str(getattr(values, "unit", None) or "") or None
        table.attributes[name] = column_attributes(data[own])
        if name in utc_columns(options):
            apply_time_keywords(table, name, keywords | {"TTYPE": own}, options)
    return table


def column_attributes(column: Any) -> dict[str, Any]:
    """Return the ``meta`` of an astropy column of any class, with its description."""
    attributes = dict(column.info.meta or {})
    if column.info.description:
        attributes["description"] = column.info.description
    return attributes


def meta_keywords(meta: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the keywords in an astropy table's ``meta``, where IPAC's lie one level down."""
    keywords = dict(meta)
    inner = meta.get("keywords")
    if isinstance(inner, Mapping):
        keywords |= {key: x.get("value") for key, x in inner.items() if isinstance(x, Mapping)}
    return {str(key).upper(): value for key, value in keywords.items()}


def _plain_column(path: Path, name: str, values: Any, element: int | None) -> Column:
    """Convert an astropy column to floats, text or UTC, with masked cells as NaN, blank or NaT."""
    if hasattr(values, "jd1"):
        return astropy_time_to_utc(select_element(path, name, values, element))
    if values.dtype.kind == "O" and any(isinstance(cell, np.ndarray) for cell in values):
        values = stack_ragged(values)
    values = select_element(path, name, values, element)
    missing = np.broadcast_to(getattr(values, "mask", False), values.shape)
    plain = np.asarray(getattr(values, "unmasked", values))
    if plain.dtype.kind in "fiub":
        return np.where(missing, np.nan, plain.astype(float))
    return [cell.strip() for cell in np.where(missing, "", plain.astype(str)).tolist()]


def stack_ragged(rows: Any) -> Any:
    """Stack vectors of varying length into a masked array of shape (rows, longest length)."""
    padded = np.ma.masked_all((len(rows), max(np.size(row) for row in rows)))
    for index, row in enumerate(rows):
        padded[index, : np.size(row)] = row
    return padded


def read_fits(path: Path, content: bytes, wanted: Sequence[str], options: TableSource) -> Table:
    """Read the wanted columns from the binary or ASCII table extension that has them."""
    from astropy.io import fits
    from astropy.table import Table as AstropyTable

    with warnings.catch_warnings(action="ignore"), fits.open(io.BytesIO(content)) as file:
        tables = [hdu for hdu in file if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        hdu = _select_hdu(path, tables, wanted, options.sheet, len(content))
        is_text = isinstance(hdu, fits.TableHDU)  # astropy's `Table.read` fails on their nulls
        data = hdu.data if is_text else AstropyTable.read(hdu, unit_parse_strict="silent")
        table = Table.of_records(path, len(data))
        for name, (position, element) in locate_elements(path, hdu.columns.names, wanted).items():
            keywords = _keywords(file[0].header, hdu.header, position + 1)
            own = hdu.columns.names[position]
            values = _masked(hdu, hdu.columns[position], data[own], keywords)
            is_date = name in utc_columns(options)
            counted = "TCTYP" in keywords or any(key in keywords for key in EPOCH_KEYWORDS)
            if is_date and counted and element is None and values.shape[1:] == (2,):
                values = values[:, 0] + values[:, 1]  # a time in a whole and a fractional part
            table.columns[name] = _plain_column(path, own, values, element)
            table.units[name] = keywords.get("TUNIT") or keywords.get("TCUNI")
            if "TCOMM" in keywords:
                table.attributes[name] = {"description": str(keywords["TCOMM"])}
            if is_date:
                apply_time_keywords(table, name, keywords, options)
            elif is_scaled(keywords):
                raise ThermassimError(
                    f"{path}: {own!r} holds pixels, which TCRVL{position + 1} and its like turn "
                    "into coordinates. Save the coordinates as a column."
                )
    return table


def _select_hdu(
    path: Path, tables: list[Any], wanted: Sequence[str], sheet: str | None, size: int
) -> Any:
    """Choose the table extension to read, and refuse it if it is truncated or fails its DATASUM."""
    if sheet:
        tables = [hdu for hdu in tables if hdu.name.upper() == sheet.upper()]
    if not tables:
        named = f" named {sheet!r}" if sheet else ""
        raise ThermassimError(f"{path}: holds no table{named}. Export the values as a table.")
    names = ", ".join(repr(hdu.name) for hdu in tables)
    ambiguous = f"{path}: several tables have these columns. Set `sheet`: {names}."
    best = tables[best_table([hdu.columns.names for hdu in tables], wanted, ambiguous)]
    if best.fileinfo()["datLoc"] + best.size > size:
        raise ThermassimError(f"{path}: the table is cut short. Save or fetch it again.")
    if best.verify_datasum() == 0:
        raise ThermassimError(
            f"{path}: the table does not match its DATASUM. Fetch it again or, if you edited it, "
            "remove that keyword."
        )
    return best


def _keywords(primary: Any, header: Any, number: int) -> dict[str, Any]:
    """Collect the time keywords and those of column ``number``, which is counted from 1.

    The primary header's keywords apply where the extension has none, unless INHERIT is false.
    """
    keywords: dict[str, Any] = {}
    for source in (primary, header) if header.get("INHERIT", True) else (header,):
        if any(key in source for key in EPOCH_KEYWORDS):
            keywords = {key: value for key, value in keywords.items() if key not in EPOCH_KEYWORDS}
        keywords |= {key: source[key] for key in source if key.startswith(("TIME", "TREF"))}
        keywords |= {key: source[key] for key in EPOCH_KEYWORDS if key in source}
    keywords |= {key: header.get(f"{key}{number}") for key in (*_COLUMN_KEYWORDS, *LINEAR_DEFAULTS)}
    return {key: value for key, value in keywords.items() if value not in (None, "")}


def _masked(hdu: Any, column: Any, values: Any, keywords: dict[str, Any]) -> Any:
    """Mask a column's null values and those outside TLMIN to TLMAX.

    astropy misses that range, and also nulls that are scaled, logical or in an ASCII table.
    """
    from astropy.io import fits

    if values.dtype.kind == "O" and (column.null is not None or column.bscale or column.bzero):
        raise ValueError(f"{column.name!r} varies in length, with nulls or scaling")
    if values.dtype.kind not in "fiub":
        return values
    stored = np.asarray(hdu.data).view(np.ndarray)[column.name]
    missing = np.array(np.broadcast_to(getattr(values, "mask", False), values.shape))
    plain = np.asarray(values)
    if isinstance(hdu, fits.TableHDU):
        missing = np.isin(np.char.strip(stored), [b"", str(column.null).strip().encode()])
    elif isinstance(column.null, int):
        missing = (stored == column.null).reshape(values.shape)
    elif column.format.endswith("L"):
        missing |= (stored == 0).reshape(values.shape)
    missing |= (plain < keywords.get("TLMIN", -np.inf)) | (plain > keywords.get("TLMAX", np.inf))
    return np.ma.array(plain, mask=missing)
