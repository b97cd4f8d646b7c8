"""FITS tables, through astropy."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.formats.astronomy import plain_column
from thermassim.io.formats.fits_time import LINEAR, ORIGINS, apply_time_keywords, date_columns
from thermassim.io.formats.table import Table
from thermassim.io.formats.vectors import best_table, choose
from thermassim.io.sources import TableSource

_OF_A_COLUMN = ("TTYPE", "TUNIT", "TCTYP", "TCUNI", "TRPOS", "TLMIN", "TLMAX", *LINEAR)


def read_fits(path: Path, content: bytes, wanted: Sequence[str], options: TableSource) -> Table:
    from astropy.io import fits
    from astropy.table import Table as Theirs

    with warnings.catch_warnings(action="ignore"), fits.open(io.BytesIO(content)) as file:
        tables = [hdu for hdu in file if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        hdu = _whole_table(path, tables, wanted, options.sheet, len(content))
        is_text = isinstance(hdu, fits.TableHDU)  # on whose nulls `Table.read` fails
        data = hdu.data if is_text else Theirs.read(hdu, unit_parse_strict="silent")
        table = Table(path, {}, {}, "record", range(1, len(data) + 1))
        for name, (position, element) in choose(path, hdu.columns.names, wanted).items():
            keywords = _keywords(file[0].header, hdu.header, position + 1)
            own = hdu.columns.names[position]
            values = _masked(hdu, hdu.columns[position], data[own], keywords)
            is_date = name in date_columns(options)
            counted = "TCTYP" in keywords or any(key in keywords for key in ORIGINS)
            if is_date and counted and element is None and values.shape[1:] == (2,):
                values = values[:, 0] + values[:, 1]  # a time in a whole and a fractional part
            table.columns[name] = plain_column(path, own, values, element)
            table.units[name] = keywords.get("TUNIT") or keywords.get("TCUNI")
            if is_date:
                apply_time_keywords(table, name, keywords, options)
            elif any(keywords.get(key, plain) != plain for key, plain in LINEAR.items()):
                raise ThermassimError(
                    f"{path}: {own!r} holds pixels, which TCRVL{position + 1} and its like turn "
                    "into coordinates. Save the coordinates as a column."
                )
    return table


def _whole_table(
    path: Path, tables: list[Any], wanted: Sequence[str], sheet: str | None, size: int
) -> Any:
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
    """The primary header's hold where the table's own has none."""
    keywords: dict[str, Any] = {}
    for source in (primary, header) if header.get("INHERIT", True) else (header,):
        if any(key in source for key in ORIGINS):
            keywords = {key: value for key, value in keywords.items() if key not in ORIGINS}
        keywords |= {key: source[key] for key in source if key.startswith(("TIME", "TREF"))}
        keywords |= {key: source[key] for key in ORIGINS if key in source}
    keywords |= {key: header.get(f"{key}{number}") for key in _OF_A_COLUMN}
    return {key: value for key, value in keywords.items() if value not in (None, "")}


def _masked(hdu: Any, column: Any, values: Any, keywords: dict[str, Any]) -> Any:
    """astropy misses nulls that are scaled, logical or in a text table, and the legal range."""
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
