"""Output of JPL Horizons as it is saved: plain text, CSV, or either inside the API's JSON."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from thermassim.errors import ThermassimError
from thermassim.io.formats.cell_grid import Row, collect
from thermassim.io.formats.horizons_header import HorizonsHeader, read_header
from thermassim.io.formats.horizons_times import is_time, utc_column
from thermassim.io.formats.table import Table, matching

_START = re.compile(r'(?:^|[,;\t])[ "]*\$\$SOE\b', re.MULTILINE)
_DATE = r"(?:A\.D\. )?\d{4}-[A-Za-z]{3}-\d\d \d\d:\d\d(?::\d\d(?:\.\d*)?)?"
_FIELD = re.compile(rf"{_DATE}|[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?|n\.a\.")
_ANGLES = re.compile(r"Azi(?:muth)?_+(\(.*\))_+Elev(?:ation)?_*")
_BEFORE_CHRIST = re.compile(r'(?:^|[,;\t])[ "]*(?:b|B\.C\. )\s*\d{4}-')
_VECTOR_UNITS = {"KM-S": ("km", "km/s"), "KM-D": ("km", "km/d"), "AU-D": ("au", "au/d")}


@dataclass(kw_only=True)
class HorizonsTable(Table):
    """Its times are in UTC."""

    header: HorizonsHeader
    titles: dict[str, str]
    """Horizons' own, for each column that was asked for."""
    all_titles: list[str]


def horizons_text(path: Path, text: str) -> str | None:
    opening = re.search(r'^\s*(\{)\s*"(result|signature|error)"', text[:1000], re.MULTILINE)
    if opening and "Horizons" in text:
        answer = json.JSONDecoder().raw_decode(text, opening.start(1))[0]
        text = str(answer.get("result", ""))
        if not _START.search(text):
            said = " ".join(str(answer.get("error") or text).split())[:200]
            raise ThermassimError(f"{path}: Horizons gave no table, but {said!r}. Ask it again.")
    return text if "$$SOE" in text and _START.search(text) else None


def read_horizons(path: Path, text: str, wanted: Sequence[str]) -> HorizonsTable:
    lines = text.split("\n")
    start = next(n for n, line in enumerate(lines) if _START.search(line))
    end = next((n for n in range(start, len(lines)) if "$$EOE" in lines[n]), None)
    if end is None:
        raise ThermassimError(f"{path}: cut short before $$EOE. Save all of Horizons' output.")
    legend = "\n".join(lines[end:])
    if _START.search(legend):
        raise ThermassimError(f"{path}: holds several tables of Horizons. Keep one in a file.")
    top = max(n for n in range(start) if lines[n].strip(',;" \t') and "***" not in lines[n])
    body = [(n + 1, lines[n]) for n in range(start + 1, end) if lines[n].strip(",; \t")]
    body = [(n, line) for n, line in body if "Cut-off" not in line]  # stands for rows left out
    for number, line in body:
        if _BEFORE_CHRIST.search(line):
            raise ThermassimError(
                f"{path}, line {number}: dates B.C. cannot be read. Ask Horizons for later ones."
            )
    mark = next((each for each in ";\t," if each in lines[top]), None)
    if mark:
        names = [cell.strip(' "') for cell in lines[top].split(mark)]
        rows = [(n, [cell.strip(' "') for cell in line.split(mark)]) for n, line in body]
    else:
        names, rows = _aligned(path, lines[top], body)
    table = collect(path, "line", (top + 1, names), rows, wanted)
    table.notes = ["This is output of JPL Horizons."]
    header = read_header(path, "\n".join(lines[:top]))
    titles = {name: names[matching(names, name)[0]] for name in wanted}
    for name, title in titles.items():
        table.units[name] = _unit(title, header, legend)
        if is_time(title):
            table.columns[name] = utc_column(table, name, title, header)
    own = {field.name: getattr(table, field.name) for field in fields(table)}
    return HorizonsTable(**own, header=header, titles=titles, all_titles=names)


def _unit(title: str, header: HorizonsHeader, legend: str) -> str | None:
    """Brackets in Horizons' titles hold frames, not units."""
    length, speed = _VECTOR_UNITS.get(header.vector_units or "", (None, None))
    if title in ("VX", "VY", "VZ", "RR"):
        return speed
    if title in ("X", "Y", "Z", "RG"):
        return length
    if title in ("delta", "r"):  # only the legend below an observer table has their unit
        entry = rf"\b{title}[\s,;]+(?:deldot|rdot)\W*=.*?Units\W+(AU|KM)"
        stated = re.search(entry, legend, re.DOTALL | re.IGNORECASE)
        return stated[1].lower() if stated else length
    return None


def _aligned(path: Path, header: str, body: list[tuple[int, str]]) -> tuple[list[str], list[Row]]:
    """Each title stands over its values. Of those with several, the two angles get names."""
    titles = list(re.finditer(r"\S+", header))
    if not titles[0][0].startswith("Date"):
        raise ThermassimError(f"{path}: this layout has no columns. Ask Horizons for CSV.")
    names = []
    for title in titles:
        pair = _ANGLES.fullmatch(title[0])
        if pair:
            names += [f"Azi_{pair[1]}", f"Elev_{pair[1]}"]
        else:
            names.append(title[0])
    rows = []
    for number, line in body:
        values = list(_FIELD.finditer(line))
        cells = []
        for title in titles:
            under = [f[0] for f in values if f.start() < title.end() and f.end() > title.start()]
            if _ANGLES.fullmatch(title[0]):
                cells += under
            else:
                cells.append(" and ".join(under))
        rows.append((number, cells))
    return names, rows
