"""This module parses ephemerides saved from JPL Horizons, as plain text, CSV or the API's JSON.

It returns the rows between $$SOE and $$EOE with their times in UTC, together with what the header
states about the target, the observer and the units. The callers in `io.ephemeris` and
`io.asteroids` check whether that is the ephemeris which the analysis needs.
"""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from thermassim.arrays import Instants
from thermassim.errors import ThermassimError
from thermassim.io.formats.column_names import matching_columns
from thermassim.io.formats.table import Table
from thermassim.io.formats.text_rows import Row, blocks_from_rows
from thermassim.io.formats.timescales import EARLIEST, LATEST, decode_numeric_times, to_utc

_HEADER_LINE = re.compile(r'^[ "]*([A-Z][\w /-]*?) *:(.*)$', re.MULTILINE)
_ZONE = re.compile(r"UTC?\s*([-+])(\d\d?)(?::(\d\d))?\s*$")
_ACTIVE_CUT_OFF = re.compile(r"([A-Z][A-Za-z/ ]*?)\s*\([^()]*YES\s*\)")
_BODY_CENTRES = ("BODYCENTRIC", "BODY CENTER", "GEOCENTRIC")

_FIRST_GREGORIAN_DAY = np.datetime64("1582-10-15")
_JULIAN_DAYS = (1_721_425.5, 3_547_272.5)  # the years 1 to 5000

_START = re.compile(r'(?:^|[,;\t])[ "]*\$\$SOE\b', re.MULTILINE)
_DATE = r"(?:A\.D\. )?\d{4}-[A-Za-z]{3}-\d\d \d\d:\d\d(?::\d\d(?:\.\d*)?)?"
_FIELD = re.compile(rf"{_DATE}|[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?|n\.a\.")
_ANGLES = re.compile(r"Azi(?:muth)?_+(\(.*\))_+Elev(?:ation)?_*")
_BEFORE_CHRIST = re.compile(r'(?:^|[,;\t])[ "]*(?:b|B\.C\. )\s*\d{4}-')
_VECTOR_UNITS = {"KM-S": ("km", "km/s"), "KM-D": ("km", "km/d"), "AU-D": ("au", "au/d")}


@dataclass(frozen=True)
class HorizonsSite:
    """This is the observer's position on the central body, in degrees."""

    east_longitude: float
    planetographic_latitude: float
    planetocentric_latitude: float


@dataclass(frozen=True)
class HorizonsHeader:
    """This holds what the lines above a Horizons table state, with None where they are silent.

    Bodies are named as Horizons names them, such as "Sun (10)".
    """

    target: str | None
    centre: str | None
    from_body_centre: bool
    site: HorizonsSite | None
    zone_minutes: int | None
    """The table's time zone is this many minutes ahead of UT."""
    always_gregorian: bool
    refracted: bool
    cut_offs: tuple[str, ...]
    """These are the conditions under which Horizons left rows out."""
    vector_units: str | None
    """The units of a vector table are KM-S, KM-D or AU-D."""
    frame: str | None
    plane: str | None
    """Older output names the reference plane on a line of its own."""
    corrections: str | None
    """This says whether vectors are geometric, astrometric or apparent."""


def _read_header(path: Path, text: str) -> HorizonsHeader:
    """Parse the "key : value" lines above the table."""
    # A spreadsheet pads the lines that it saves with empty cells.
    stated = {key: value.strip(' ",;\t') for key, value in _HEADER_LINE.findall(text)}

    def plain(key: str) -> str | None:
        return stated.get(key, "").partition("{")[0].strip() or None

    from_body_centre = plain("Center-site name") in _BODY_CENTRES
    limits = " ".join(value for key, value in stated.items() if key.startswith("Table cut-offs"))
    cut_offs = _ACTIVE_CUT_OFF.findall(limits)
    if not stated.get("RTS-only print", "NO").startswith("NO"):
        cut_offs.append("Rise, transit and set only")
    units = re.match(r"\w+-\w", stated.get("Output units", ""))
    return HorizonsHeader(
        target=plain("Target body name"),
        centre=plain("Center body name"),
        from_body_centre=from_body_centre,
        site=None if from_body_centre else _site(path, stated),
        zone_minutes=_zone_minutes(stated),
        always_gregorian=stated.get("Calendar mode", "").lower().startswith("greg"),
        refracted=stated.get("Atmos refraction", "").startswith("YES"),
        cut_offs=tuple(cut_offs),
        vector_units=units[0].upper() if units else None,
        frame=plain("Reference frame"),
        plane=plain("Coordinate systm"),
        corrections=plain("Output type"),
    )


def _zone_minutes(stated: dict[str, str]) -> int | None:
    for key in ("Time zone", "Start time"):
        zone = _ZONE.search(stated.get(key, ""))
        if zone:
            minutes = 60 * int(zone[2]) + int(zone[3] or 0)
            return -minutes if zone[1] == "-" else minutes
    return None


def _site(path: Path, stated: dict[str, str]) -> HorizonsSite | None:
    """Return the observer's position, if stated.

    The planetocentric latitude comes from the cylindrical coordinates. Without them it is taken to
    equal the planetographic one.
    """
    if "Center geodetic" not in stated:
        return None
    longitude, latitude, _ = _coordinates(path, "Center geodetic", stated)
    if "W-lon" in stated["Center geodetic"]:
        longitude = -longitude
    planetocentric = latitude
    if "Center cylindric" in stated:
        _, from_axis, above_equator = _coordinates(path, "Center cylindric", stated)
        planetocentric = math.degrees(math.atan2(above_equator, from_axis))
    return HorizonsSite(longitude % 360, latitude, planetocentric)


def _coordinates(path: Path, key: str, stated: dict[str, str]) -> tuple[float, float, float]:
    given = stated[key].partition("{")[0].replace('"', "")
    cells = re.split("[;\t]", given) if re.search("[;\t]", given) else given.split(",")
    try:
        first, second, third = (float(cell.replace(",", ".")) for cell in cells)
    except ValueError:
        raise ThermassimError(
            f"{path}: {key!r} must hold three numbers, not {given.strip()!r:.60}. "
            "Save Horizons' output again, unchanged."
        ) from None
    return first, second, third


def is_sun(body: str | None) -> bool:
    """Return whether the name of a target or a centre is that of the sun."""
    return bool(re.fullmatch(r"(Sun|Sol)( \(10\))?", body or ""))


def is_time(title: str) -> bool:
    """Return whether a Horizons column title is that of a calendar date or a Julian date."""
    return title.startswith(("Date", "JD", "Calendar Date"))


def _utc_column(table: Table, name: str, title: str, header: HorizonsHeader) -> Instants:
    """Convert the time column ``name`` to UTC. Its Horizons ``title`` gives its form and scale."""
    if "JD" in title:
        times = _julian_days(table, name, title, header)
    else:
        times = _calendar_dates(table, name, title, header)
    scale = _time_scale(title)
    outside = (times <= EARLIEST) | (times >= LATEST)
    if scale != "utc":
        table.refuse_rows(
            outside, f"{scale.upper()} becomes UTC only from 1800 to 2300. Ask Horizons for UT."
        )
    return to_utc(times, scale)


def _julian_days(table: Table, name: str, title: str, header: HorizonsHeader) -> Instants:
    if header.zone_minutes or "ZONE" in title:
        raise ThermassimError(
            f"{table.path}: the table is in a time zone, which leaves {title} in doubt. "
            "Name the column of calendar dates, or ask Horizons for UT."
        )
    days = table.numbers(name)
    table.refuse_rows(
        (days < _JULIAN_DAYS[0]) | (days > _JULIAN_DAYS[1]),
        f"{title} is no date from A.D. 1 to 5000. Ask Horizons for dates between them.",
    )
    return decode_numeric_times(days, "jd")


def _calendar_dates(table: Table, name: str, title: str, header: HorizonsHeader) -> Instants:
    table.columns[name] = [cell.removeprefix("A.D. ") for cell in table.columns[name]]
    times = table.utc(name)
    if not header.always_gregorian:
        table.refuse_rows(
            times < _FIRST_GREGORIAN_DAY,
            "this date is in the Julian calendar. Ask Horizons for the Gregorian calendar, or for "
            "Julian day numbers.",
        )
    if header.zone_minutes is None:
        if re.search(r"ZONE|UT[-+]\d", title):
            raise ThermassimError(
                f"{table.path}: {title} is in a time zone that the header does not name. "
                "Save all of Horizons' output, or ask it for UT."
            )
        return times
    return times - np.timedelta64(header.zone_minutes, "m")


def _time_scale(title: str) -> str:
    if re.search(r"TDB|JDCT|\(CT ?\)", title):  # CT is its older name
        return "tdb"
    if re.search(r"(?<![A-Z])TT|JDTT", title):
        return "tt"
    return "utc"


@dataclass(kw_only=True)
class HorizonsTable(Table):
    """This table holds columns of a Horizons ephemeris, with times in UTC, and its header."""

    header: HorizonsHeader
    titles: dict[str, str]
    """This maps each requested column to the title that Horizons gave it."""
    all_titles: list[str]


def horizons_text(path: Path, text: str) -> str | None:
    """Return the Horizons output in a text, unwrapped if it is JSON, or None if there is none."""
    opening = re.search(r'^\s*(\{)\s*"(result|signature|error)"', text[:1000], re.MULTILINE)
    if opening and "Horizons" in text:
        answer = json.JSONDecoder().raw_decode(text, opening.start(1))[0]
        text = str(answer.get("result", ""))
        if not _START.search(text):
            said = " ".join(str(answer.get("error") or text).split())[:200]
            raise ThermassimError(f"{path}: Horizons gave no table, but {said!r}. Ask it again.")
    return text if "$$SOE" in text and _START.search(text) else None


def read_horizons(path: Path, text: str, wanted: Sequence[str]) -> HorizonsTable:
    """Read the wanted columns from the text that `horizons_text` returned."""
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
        names, rows = _fixed_width_rows(path, lines[top], body)
    table = next(blocks_from_rows(path, "line", (top + 1, names), rows, wanted))
    table.notes = ["This is output of JPL Horizons."]
    header = _read_header(path, "\n".join(lines[:top]))
    titles = {name: names[matching_columns(names, name)[0]] for name in wanted}
    for name, title in titles.items():
        table.units[name] = _unit(title, header, legend)
        if is_time(title):
            table.columns[name] = _utc_column(table, name, title, header)
    own = {field.name: getattr(table, field.name) for field in fields(table)}
    return HorizonsTable(**own, header=header, titles=titles, all_titles=names)


def _unit(title: str, header: HorizonsHeader, legend: str) -> str | None:
    """Return the unit of a distance or velocity column, from the header or the legend.

    Brackets in Horizons' titles hold reference frames, so they are not read as units.
    """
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


def _fixed_width_rows(
    path: Path, header: str, body: list[tuple[int, str]]
) -> tuple[list[str], list[Row]]:
    """Split the plain-text layout into titles and rows, giving each value to the title above it.

    Azimuth and elevation share one title there, and become two columns.
    """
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
