"""Times as the CF conventions count them: a unit since an origin, in a calendar."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from thermassim.arrays import Array, Instants
from thermassim.errors import ThermassimError
from thermassim.io.formats.timescales import SCALES, elapsed

# cftime passes over whatever follows the part of an origin that it knows, such as -6:00 or TAI.
_UNITS = re.compile(
    r"(?i)\s*(?P<step>\w+)\s+since\s+(?P<day>[+-]?\d+-\d\d?-\d\d?)"
    r"(?:(?:T|\s+)(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?P<scale>[a-z]+)?"
    r"\s*(?:(?P<sign>[+-]|(?<=\s))(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?\s*"
)
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_JULIAN_DAY_OF_1970 = 2440588


def cf_instants(place: str, counts: Array, attributes: Mapping[str, Any]) -> Instants:
    import netCDF4

    units = _UNITS.fullmatch(attributes["units"])
    if not units:
        raise ThermassimError(
            f"{place} is in {attributes['units']!r}. Write it as 'seconds since 2018-10-03 08:00'."
        )
    calendar = str(attributes.get("calendar", "standard")).strip().lower()
    stated = str(attributes.get("time_scale", units["scale"] or "UTC"))
    leap_seconds = calendar == "utc"
    leap_seconds |= "leap_seconds: utc" in str(attributes.get("units_metadata"))
    if calendar in ("utc", "tai"):
        stated = calendar
        calendar = "standard"
    if calendar not in _REAL_CALENDARS:
        raise ThermassimError(
            f"{place} has the calendar {calendar!r}, whose days are no real dates. Save it in the "
            "standard calendar."
        )
    if "month_lengths" in attributes:
        raise ThermassimError(
            f"{place} has month_lengths of its own, so its days are no real dates. Save it in the "
            "standard calendar."
        )
    scale = "utc" if stated.upper() == "Z" else SCALES.get(stated.upper())
    if not scale:
        raise ThermassimError(
            f"{place} is in the time scale or zone {stated!r}. Give its origin in UTC, or with an "
            "offset such as +01:00."
        )
    step = units["step"].lower()
    if step in ("nanoseconds", "nanosecond", "ns"):
        step = "microseconds"
        counts = counts / 1000
    try:
        with warnings.catch_warnings(action="ignore"):
            dates = netCDF4.num2date([0, 1], f"{step} since {units['day']}", calendar)
    except ValueError as error:
        raise ThermassimError(
            f"{place} is in {attributes['units']!r}: {error}. Save it in seconds or days."
        ) from None
    day, later = np.asarray(dates)
    clock = _seconds(units["hour"], units["minute"]) + float(units["second"] or 0)
    zone = _seconds(units["hours"], units["minutes"])
    clock += zone if units["sign"] == "-" else -zone
    origin = np.datetime64(int(day.toordinal()) - _JULIAN_DAY_OF_1970, "D")
    start = origin + np.timedelta64(round(clock * 1e6), "us")
    return elapsed(start, counts * (later - day).total_seconds(), scale, leap_seconds)


def _seconds(hours: str | None, minutes: str | None) -> float:
    return 3600.0 * int(hours or 0) + 60 * int(minutes or 0)
