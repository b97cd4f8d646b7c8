"""The time columns of JPL Horizons, in UTC."""

import re

import numpy as np

from thermassim.arrays import Instants
from thermassim.errors import ThermassimError
from thermassim.io.formats.horizons_header import HorizonsHeader
from thermassim.io.formats.table import Table
from thermassim.io.formats.timescales import EARLIEST, LATEST, counted_instants, in_utc

_FIRST_GREGORIAN_DAY = np.datetime64("1582-10-15")
_JULIAN_DAYS = (1_721_425.5, 3_547_272.5)  # the years 1 to 5000


def is_time(title: str) -> bool:
    return title.startswith(("Date", "JD", "Calendar Date"))


def utc_column(table: Table, name: str, title: str, header: HorizonsHeader) -> Instants:
    """``title`` is Horizons' own for the column ``name``."""
    if "JD" in title:
        times = _julian_days(table, name, title, header)
    else:
        times = _calendar_dates(table, name, title, header)
    scale = _time_scale(title)
    outside = (times <= EARLIEST) | (times >= LATEST)
    if scale != "utc" and outside.any():
        raise ThermassimError(
            f"{table.path}, {table.place(outside.argmax())}: {scale.upper()} becomes UTC only "
            "from 1800 to 2300. Ask Horizons for UT."
        )
    return in_utc(times, scale)


def _julian_days(table: Table, name: str, title: str, header: HorizonsHeader) -> Instants:
    if header.zone_minutes or "ZONE" in title:
        raise ThermassimError(
            f"{table.path}: the table is in a time zone, which leaves {title} in doubt. "
            "Name the column of calendar dates, or ask Horizons for UT."
        )
    days = table.numbers(name)
    outside = (days < _JULIAN_DAYS[0]) | (days > _JULIAN_DAYS[1])
    if outside.any():
        raise ThermassimError(
            f"{table.path}, {table.place(outside.argmax())}: {title} is no date from A.D. 1 to "
            "5000. Ask Horizons for dates between them."
        )
    return counted_instants(days, "jd")


def _calendar_dates(table: Table, name: str, title: str, header: HorizonsHeader) -> Instants:
    table.columns[name] = [cell.removeprefix("A.D. ") for cell in table.columns[name]]
    times = table.utc(name)
    julian = times < _FIRST_GREGORIAN_DAY
    if julian.any() and not header.always_gregorian:
        raise ThermassimError(
            f"{table.path}, {table.place(julian.argmax())}: this date is in the Julian calendar. "
            "Ask Horizons for the Gregorian calendar, or for Julian day numbers."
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
