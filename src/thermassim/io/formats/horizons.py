"""Output of JPL Horizons as it is saved: plain text, CSV, or either inside the API's JSON."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.formats.cell_grid import Row, collect
from thermassim.io.formats.table import Table, matching
from thermassim.io.formats.timescales import counted_instants, in_utc

_START = re.compile(r'(?:^|[,;\t])[ "]*\$\$SOE\b', re.MULTILINE)
_DATE = r"(?:A\.D\. )?\d{4}-[A-Za-z]{3}-\d\d \d\d:\d\d(?::\d\d(?:\.\d*)?)?"
_FIELD = re.compile(rf"{_DATE}|[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?|n\.a\.")
_ANGLES = re.compile(r"Azi_+(\(.*\))_+Elev_*")
_SCALE = re.compile(r"TDB|(?<![A-Z])TT|JDTT")
_KILOMETRES = re.compile(r"^Output units\s*:\s*KM", re.MULTILINE)


def horizons_text(path: Path, text: str) -> str | None:
    opening = re.search(r'^\s*(\{)\s*"(result|signature|error)"', text[:1000], re.MULTILINE)
    if opening and "Horizons" in text:
        answer = json.JSONDecoder().raw_decode(text, opening.start(1))[0]
        text = str(answer.get("result", ""))
        if not _START.search(text):
            said = " ".join(str(answer.get("error") or text).split())[:200]
            raise ThermassimError(f"{path}: Horizons gave no table, but {said!r}. Ask it again.")
    return text if "$$SOE" in text and _START.search(text) else None


def read_horizons(path: Path, text: str, wanted: Sequence[str]) -> Table:
    lines = text.split("\n")
    start = next(n for n, line in enumerate(lines) if _START.search(line))
    end = next((n for n in range(start, len(lines)) if "$$EOE" in lines[n]), None)
    if end is None:
        raise ThermassimError(f"{path}: cut short before $$EOE. Save all of Horizons' output.")
    top = max(n for n in range(start) if lines[n].strip(',;" \t') and "***" not in lines[n])
    body = [(n + 1, lines[n]) for n in range(start + 1, end) if lines[n].strip(",; \t")]
    mark = next((each for each in ";\t," if each in lines[top]), None)
    if mark:
        names = [cell.strip(' "') for cell in lines[top].split(mark)]
        rows = [(n, [cell.strip(' "') for cell in line.split(mark)]) for n, line in body]
    else:
        names, rows = _aligned(path, lines[top], body)
    table = collect(path, "line", (top + 1, names), rows, wanted)
    table.notes = ["This is output of JPL Horizons."]
    for name in wanted:
        own = names[matching(names, name)[0]]
        table.units[name] = None  # brackets in Horizons' names hold frames, not units
        if own in ("delta", "RG", "X", "Y", "Z") and _KILOMETRES.search(text):
            table.units[name] = "km"
        if re.match("Date|JD|Calendar Date", own):
            if re.search(r"UT[-+]\d", own):
                raise ThermassimError(f"{path}: {own} is in a time zone. Ask Horizons for UT.")
            table.columns[name] = [c.removeprefix("A.D. ") for c in table.columns[name]]
            times = counted_instants(table.numbers(name), "jd") if "JD" in own else table.utc(name)
            table.columns[name] = in_utc(np.asarray(times), _time_scale(own))
    return table


def _time_scale(title: str) -> str:
    if "TDB" in title:
        return "tdb"
    if _SCALE.search(title):
        return "tt"
    return "utc"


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
        fields = list(_FIELD.finditer(line))
        cells = []
        for title in titles:
            under = [f[0] for f in fields if f.start() < title.end() and f.end() > title.start()]
            if _ANGLES.fullmatch(title[0]):
                cells += under
            else:
                cells.append(" and ".join(under))
        rows.append((number, cells))
    return names, rows
