"""What the lines above a table of JPL Horizons state about its values."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from thermassim.errors import ThermassimError

_STATEMENT = re.compile(r'^[ "]*([A-Z][\w /-]*?) *:(.*)$', re.MULTILINE)
_ZONE = re.compile(r"UTC?\s*([-+])(\d\d?)(?::(\d\d))?\s*$")
_ACTIVE_CUT_OFF = re.compile(r"([A-Z][A-Za-z/ ]*?)\s*\([^()]*YES\s*\)")
_BODY_CENTRES = ("BODYCENTRIC", "BODY CENTER", "GEOCENTRIC")


@dataclass(frozen=True)
class HorizonsSite:
    """In degrees."""

    east_longitude: float
    planetographic_latitude: float
    planetocentric_latitude: float


@dataclass(frozen=True)
class HorizonsHeader:
    """None where the file is silent. Bodies are named as Horizons does: "Sun (10)"."""

    target: str | None
    centre: str | None
    from_body_centre: bool
    site: HorizonsSite | None
    zone_minutes: int | None
    """Ahead of UT."""
    always_gregorian: bool
    refracted: bool
    cut_offs: tuple[str, ...]
    """The conditions under which rows were left out."""
    vector_units: str | None
    """KM-S, KM-D or AU-D."""
    frame: str | None
    plane: str | None
    """Older output names the frame's plane apart from it."""
    corrections: str | None
    """Whether vectors are geometric, astrometric or apparent."""


def read_header(path: Path, text: str) -> HorizonsHeader:
    # A spreadsheet pads the lines that it saves with empty cells.
    stated = {key: value.strip(' ",;\t') for key, value in _STATEMENT.findall(text)}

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
