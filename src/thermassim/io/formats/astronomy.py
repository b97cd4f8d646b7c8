"""FITS, ECSV and IPAC tables, through astropy."""

import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.formats.table import Column, Table, best_header, locate
from thermassim.io.formats.timescales import utc_of


def read_fits(path: Path, content: bytes, wanted: Sequence[str], sheet: str | None) -> Table:
    from astropy.io import fits
    from astropy.table import Table as Theirs

    with warnings.catch_warnings(action="ignore"), fits.open(io.BytesIO(content)) as file:
        tables = [hdu for hdu in file if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        if sheet:
            tables = [hdu for hdu in tables if hdu.name.upper() == sheet.upper()]
        if not tables:
            named = f" named {sheet!r}" if sheet else ""
            raise ThermassimError(f"{path}: holds no table{named}. Export the values as a table.")
        names = ", ".join(repr(hdu.name) for hdu in tables)
        ambiguous = f"{path}: several tables have these columns. Set `sheet`: {names}."
        best = tables[best_header([hdu.columns.names for hdu in tables], wanted, ambiguous)]
        if best.fileinfo()["datLoc"] + best.size > len(content):
            raise ThermassimError(f"{path}: the table is cut short. Save or fetch it again.")
        data = Theirs.read(best, unit_parse_strict="silent")
        units = {column.name: column.unit or None for column in best.columns}
        for column in best.columns:  # astropy masks nulls after scaling, and so misses them
            if isinstance(column.null, int) and (column.bscale or column.bzero):
                stored = np.asarray(best.data).view(np.ndarray)[column.name]
                data[column.name] = np.ma.array(data[column.name], mask=stored == column.null)
        return _table(path, data, wanted, units, "record", range(1, len(data) + 1))


def read_ecsv(path: Path, lines: list[str], wanted: Sequence[str]) -> Table:
    start = next(n for n, line in enumerate(lines) if "%ECSV" in line)
    numbered = enumerate(lines[start:], start + 1)
    rows = [n for n, line in numbered if line.strip()[:1] not in ("", "#")]
    return _from_lines(path, lines[start:], wanted, "ecsv", rows[1:])


def is_ipac(lines: list[str]) -> bool:
    """Bars in the header, and none in the rows."""
    top = [line.strip() for line in lines[:1000] if line.strip()[:1] not in ("", "\\", "#")]
    if not top or not top[0].startswith("|"):
        return False
    below = next((line for line in top if not line.startswith("|")), "")
    return "|" not in below and bool(re.search(r"\d", below))


def read_ipac(path: Path, lines: list[str], wanted: Sequence[str]) -> Table:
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
    return _from_lines(path, [line for line in lines if line[:1] != "#"], wanted, "ipac", rows)


def _from_lines(
    path: Path, lines: list[str], wanted: Sequence[str], kind: str, rows: list[int]
) -> Table:
    from astropy.io import ascii

    with warnings.catch_warnings(action="ignore"):
        data = ascii.read(lines, format=kind, guess=False)
    units = {}
    for name in data.colnames:
        unit = getattr(data[name], "unit", None) or ""
        units[name] = str(unit) or None
    if len(rows) != len(data):  # a quoted cell spans lines
        return _table(path, data, wanted, units, "record", range(1, len(data) + 1))
    return _table(path, data, wanted, units, "line", rows)


def _table(
    path: Path,
    data: Any,
    wanted: Sequence[str],
    units: dict[str, str | None],
    row_word: str,
    rows: Sequence[int],
) -> Table:
    positions = locate(str(path), data.colnames, wanted)
    names = {name: data.colnames[index] for name, index in positions.items()}
    columns = {name: _column(path, own, data[own]) for name, own in names.items()}
    return Table(path, columns, {n: units.get(own) for n, own in names.items()}, row_word, rows)


def _column(path: Path, name: str, values: Any) -> Column:
    if values.ndim != 1:
        raise ThermassimError(f"{path}: {name!r} holds several values in a row. Save it with one.")
    if hasattr(values, "jd1"):
        return utc_of(values)
    missing = np.broadcast_to(getattr(values, "mask", False), values.shape)
    plain = np.asarray(getattr(values, "unmasked", values))
    if plain.dtype.kind in "fiub":
        return np.where(missing, np.nan, plain.astype(float))
    return [cell.strip() for cell in np.where(missing, "", plain.astype(str)).tolist()]
