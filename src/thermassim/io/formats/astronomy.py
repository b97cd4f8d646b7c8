"""ECSV and IPAC tables, through astropy."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.formats.fits_time import apply_time_keywords, date_columns
from thermassim.io.formats.table import Column, Table
from thermassim.io.formats.timescales import utc_of
from thermassim.io.formats.vectors import choose, one_element
from thermassim.io.sources import TableSource


def read_ecsv(path: Path, lines: list[str], wanted: Sequence[str], options: TableSource) -> Table:
    start = next(n for n, line in enumerate(lines) if "%ECSV" in line)
    numbered = enumerate(lines[start:], start + 1)
    rows = [n for n, line in numbered if line.strip()[:1] not in ("", "#")]
    return _from_lines(path, lines[start:], wanted, options, "ecsv", rows[1:])


def is_ipac(lines: list[str]) -> bool:
    """Bars in the header, and none in the rows."""
    top = [line.strip() for line in lines[:1000] if line.strip()[:1] not in ("", "\\", "#")]
    if not top or not top[0].startswith("|"):
        return False
    below = next((line for line in top if not line.startswith("|")), "")
    return "|" not in below and bool(re.search(r"\d", below))


def read_ipac(path: Path, lines: list[str], wanted: Sequence[str], options: TableSource) -> Table:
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
    return _from_lines(
        path, [line for line in lines if line[:1] != "#"], wanted, options, "ipac", rows
    )


def _from_lines(
    path: Path,
    lines: list[str],
    wanted: Sequence[str],
    options: TableSource,
    kind: str,
    rows: list[int],
) -> Table:
    from astropy.io import ascii

    with warnings.catch_warnings(action="ignore"):
        data = ascii.read(lines, format=kind, guess=False)
    table = Table(path, {}, {}, "line", rows)
    if len(rows) != len(data):  # a quoted cell spans lines
        table = Table(path, {}, {}, "record", range(1, len(data) + 1))
    header = data.meta
    if kind == "ipac":
        header = {key: entry["value"] for key, entry in header.get("keywords", {}).items()}
    keywords = {str(key).upper(): value for key, value in header.items()}
    for name, (position, element) in choose(path, data.colnames, wanted).items():
        own = data.colnames[position]
        values = data[own]
        if hasattr(values, "jd1") and not hasattr(values, "utc"):  # a duration
            values = values.to("h")
        table.columns[name] = plain_column(path, own, values, element)
        table.units[name] = str(getattr(values, "unit", None) or "") or None
        if name in date_columns(options):
            apply_time_keywords(table, name, keywords | {"TTYPE": own}, options)
    return table


def plain_column(path: Path, name: str, values: Any, element: int | None) -> Column:
    """Of any column of an astropy table."""
    if hasattr(values, "jd1"):
        return utc_of(one_element(path, name, values, element))
    if values.dtype.kind == "O" and any(isinstance(cell, np.ndarray) for cell in values):
        values = _padded(values)
    values = one_element(path, name, values, element)
    missing = np.broadcast_to(getattr(values, "mask", False), values.shape)
    plain = np.asarray(getattr(values, "unmasked", values))
    if plain.dtype.kind in "fiub":
        return np.where(missing, np.nan, plain.astype(float))
    return [cell.strip() for cell in np.where(missing, "", plain.astype(str)).tolist()]


def _padded(rows: Any) -> Any:
    """Vectors that vary in length."""
    padded = np.ma.masked_all((len(rows), max(np.size(row) for row in rows)))
    for index, row in enumerate(rows):
        padded[index, : np.size(row)] = row
    return padded
