"""This module converts times to UTC from numeric formats and from other time scales.

The formats are JD, MJD, Unix time, SPICE ephemeris time, and the "unit since epoch" of the CF
conventions. The scales are TAI, TT, TDB, TCG, TCB and GPS. Results are datetime64[us] arrays.
astropy, which is slow to import, is loaded only for other scales and for leap seconds.
"""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thermassim.arrays import Array, Instants, Mask
from thermassim.clock import JD_OF_1970, instants_of
from thermassim.errors import ThermassimError
from thermassim.io.locking import LIBRARY_LOCK
from thermassim.io.sources import TableSource

# Each format has its value at the start of 1970, on its own scale, and the seconds in its unit.
TIME_FORMATS = {
    "jd": (JD_OF_1970, 86400),
    "mjd": (40587.0, 86400),
    "unix": (0.0, 1),
    "et": (-946728000.0, 1),
}
SCALES = {name: name.lower() for name in ("UTC", "TAI", "TT", "TDB", "TCG", "TCB", "GPS")}
"""This maps the names that files give to time scales onto astropy's names, or onto "gps"."""
SCALES |= {"GMT": "utc", "IAT": "tai", "TDT": "tt", "ET": "tt"}
_TAI_AHEAD_OF_GPS = np.timedelta64(19, "s")
EARLIEST, LATEST = np.datetime64("1800", "us"), np.datetime64("2300", "us")

# cftime silently ignores the end of an epoch, such as -6:00 or TAI, so it is parsed here.
_CF_TIME_UNITS = re.compile(
    r"(?i)\s*(?P<step>\w+)\s+since\s+(?P<day>[+-]?\d+-\d\d?-\d\d?)"
    r"(?:(?:T|\s+)(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?P<scale>[a-z]+)?"
    r"\s*(?:(?P<sign>[+-]|(?<=\s))(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?\s*"
)
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_JULIAN_DAY_OF_1970 = 2440588


def utc_columns(options: TableSource) -> list[str]:
    """Return the columns that the `utc` setting names: none, one, or a date and a time of day."""
    named = getattr(options, "utc", None) or []
    return [named] if isinstance(named, str) else list(named)


def duration(seconds: Array | float) -> NDArray[np.timedelta64]:
    """Convert seconds to durations, to the nearest microsecond. NaN gives NaT."""
    return np.rint(np.multiply(seconds, 1e6)).astype("m8[us]")


def is_out_of_range(instants: Instants) -> Mask:
    """Return which times lie outside 1800 to 2300, and so were probably read in the wrong way."""
    return (instants < EARLIEST) | (instants > LATEST)


def decode_numeric_times(counts: Array, time_format: str) -> Instants:
    """Convert numbers in the format "jd", "mjd", "unix" or "et" to times. NaN gives NaT.

    Ephemeris time (TDB seconds past J2000) is converted to UTC, and the other formats keep their
    scale. Numbers far outside ``EARLIEST`` to ``LATEST`` are clipped, but stay outside that range.
    """
    origin, unit = TIME_FORMATS[time_format]
    seconds = ((counts - origin) * unit).clip(-1e11, 1e11)
    instants = instants_of(np.nan_to_num(seconds)).astype("M8[us]")
    instants[np.isnan(counts)] = np.datetime64("NaT")
    return to_utc(instants, "tdb") if time_format == "et" else instants


def to_utc(instants: Instants, scale: str) -> Instants:
    """Convert times on ``scale`` to UTC. Those outside 1800 to 2300 are not converted."""
    known = (instants > EARLIEST) & (instants < LATEST)
    if scale == "utc" or not known.any():
        return instants
    if scale == "gps":
        return to_utc(instants + _TAI_AHEAD_OF_GPS, "tai")
    with LIBRARY_LOCK:
        from astropy.time import Time

        converted = instants.copy()
        converted[known] = astropy_time_to_utc(Time(instants[known], scale=scale))
    return converted


def utc_after(
    start: np.datetime64 | Instants, seconds: Array, scale: str, leap_seconds: bool
) -> Instants:
    """Return the UTC times that lie ``seconds`` after the epoch ``start``, which is on ``scale``.

    If ``leap_seconds`` is true, seconds counted from a UTC epoch include the leap seconds between.
    """
    if scale == "utc" and leap_seconds and start > np.datetime64("1960"):
        for_tai = np.array([start], "M8[us]")
        guess: Any = for_tai + (for_tai - to_utc(for_tai, "tai"))
        start = (guess + (for_tai - to_utc(guess, "tai")))[0]  # again, as a leap may lie between
        scale = "tai"
    return to_utc(start + duration(seconds.clip(-1e12, 1e12)), scale)


def astropy_time_to_utc(time: Any) -> Instants:
    """Convert an astropy Time to UTC, with the installed leap seconds and without a download."""
    from astropy.utils import iers

    with warnings.catch_warnings(), iers.conf.set_temp("auto_download", False):
        warnings.simplefilter("ignore")  # about years for which no leap second is announced yet
        seconds = np.ma.filled(np.ma.array(time.utc.unmasked.unix, mask=time.mask), np.nan)
    return decode_numeric_times(seconds, "unix")


def decode_cf_times(place: str, counts: Array, attributes: Mapping[str, Any]) -> Instants:
    """Convert a netCDF time variable to UTC by its CF attributes `units` and `calendar`.

    Model calendars, such as 360_day, are refused. ``place`` names the variable in error messages.
    """
    import netCDF4

    units = _CF_TIME_UNITS.fullmatch(attributes["units"])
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
    start = origin + duration(clock)
    return utc_after(start, counts * (later - day).total_seconds(), scale, leap_seconds)


def _seconds(hours: str | None, minutes: str | None) -> float:
    return 3600.0 * int(hours or 0) + 60 * int(minutes or 0)
