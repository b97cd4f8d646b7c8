"""This module converts a date column to UTC by the FITS time keywords, such as TIMESYS and MJDREF.

The headers of ECSV and IPAC tables borrow these keywords, and so may a table given from Python.
They are applied here because astropy's reader ignores MJDREFI, TIMEZERO, TIMEOFFS and TIMEUNIT.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.formats.table import Table
from thermassim.io.formats.timescales import (
    SCALES,
    duration,
    is_out_of_range,
    to_utc,
    utc_after,
    utc_columns,
)
from thermassim.io.sources import TableSource
from thermassim.io.units import conversion_factor

Keywords = Mapping[str, Any]
"""These are a header's keywords, with one column's own stored without their number, as TTYPE."""

EPOCH_KEYWORDS = ("MJDREF", "MJDREFI", "MJDREFF", "JDREF", "JDREFI", "JDREFF", "DATEREF")
LINEAR_DEFAULTS = {"TCRPX": 0, "TCRVL": 0, "TCDLT": 1}
_OTHER_CLOCK = re.compile(r"[BH]M?JD(TDB|TT|UTC)?|SCLK|L[MT]?ST|SINCE")
_MJD_ZERO = 2400000.5
_FORMAT_ORIGINS = {"jd": 0.0, "mjd": _MJD_ZERO}


def apply_time_keywords(table: Table, name: str, keywords: Keywords, options: TableSource) -> None:
    """Convert the date column ``name`` to UTC in place, if the header says how it is counted."""
    if table.holds_dates(name):
        return
    table.apply_options(options)
    time_format = getattr(options, "time_format", None)
    scale = _time_scale(table, name, keywords)
    _require_topocentric(table, keywords)
    offset = _offset_seconds(table, keywords) if _is_time_coordinate(keywords) else 0.0
    scaled = is_scaled(keywords)
    has_origin = _is_time_coordinate(keywords) and _reference_epoch(keywords) is not None
    is_text = isinstance(table.columns[name], list) and not time_format
    counted = has_origin and not is_text
    if scale == "utc" and not (offset or scaled or counted):
        return  # the column stays as it is, so a clock in its name or unit still applies
    _require_same_clock(table, name, keywords["TTYPE"], scale)
    if len(utc_columns(options)) > 1:
        if scale != "utc":
            raise ThermassimError(
                f"{table.path}: its times are {scale.upper()}. Save date and time in one column."
            )
        if offset or scaled:
            raise ThermassimError(
                f"{table.path}: its header shifts or scales {name!r}. Save date and time in one "
                "column."
            )
    elif is_text:
        table.columns[name] = to_utc(table.utc(name) + duration(offset), scale)
    else:
        _convert_numeric_times(table, name, keywords, scale, time_format, offset)


def is_scaled(keywords: Keywords) -> bool:
    """Return whether TCRPX, TCDLT or TCRVL turn the column's stored values into other ones."""
    return any(keywords.get(key, plain) != plain for key, plain in LINEAR_DEFAULTS.items())


def _is_time_coordinate(keywords: Keywords) -> bool:
    """Return whether FITS marks the column as a time coordinate, to which the epoch applies."""
    named_time = keywords["TTYPE"].upper() == "TIME"
    return named_time or any(key in keywords for key in ("TCTYP", "TCUNI", "TRPOS"))


def _require_same_clock(table: Table, name: str, title: str, scale: str) -> None:
    """Refuse a column whose title or unit states another time scale or epoch than the header.

    This must be checked here, because nothing looks at them once the column is in UTC.
    """
    said = f"{title} {table.units[name] or ''}".strip()
    words = [word.upper() for word in re.findall("[A-Za-z]+", said)]
    scales = {SCALES[word] for word in words if word in SCALES and word != "ET"}
    if scales - {scale} or any(_OTHER_CLOCK.fullmatch(word) for word in words):
        raise ThermassimError(
            f"{table.path}: the column {said!r} states a clock or an origin of its own, beside "
            "the header's time keywords. Save it in UTC, or state its clock in one place."
        )


def _convert_numeric_times(
    table: Table, name: str, keywords: Keywords, scale: str, time_format: str | None, offset: float
) -> None:
    """Convert a numeric time column in place, from the header's epoch or else by ``time_format``.

    The stored x first becomes (x - TCRPX) * TCDLT + TCRVL. ``offset`` is added, in seconds.
    """
    origin = _reference_epoch(keywords) if _is_time_coordinate(keywords) else None
    unit = keywords.get("TCUNI") or table.units[name] or keywords.get("TIMEUNIT")
    if origin in _FORMAT_ORIGINS.values() and not unit and time_format in _FORMAT_ORIGINS:
        unit = "d"
    counts = table.numbers(name) - keywords.get("TCRPX", 0)
    counts = counts * keywords.get("TCDLT", 1) + keywords.get("TCRVL", 0)
    if origin is None:
        table.columns[name] = counts
        if not time_format:
            return  # `Table.utc` will ask the user for `time_format`
        instants = table.utc(name, time_format) + duration(offset)
        if time_format == "et":  # `Table.utc` has converted its scale already
            scale = "utc"
        table.columns[name] = to_utc(instants, scale)
        return
    step = _seconds_per_unit(table, unit or "s")
    start = np.datetime64("1858-11-17", "us") + duration((origin - _MJD_ZERO) * 86400)
    instants = utc_after(start, counts * step + offset, scale, leap_seconds=step < 86400)
    table.refuse_rows(
        is_out_of_range(instants),
        f"counted in {unit or 's'} from the header's origin, JD {origin}, {name!r} is no date from "
        "1800 to 2300. Correct MJDREF or the column's unit.",
    )
    table.columns[name] = instants


def _time_scale(table: Table, name: str, keywords: Keywords) -> str:
    """Return the column's time scale from TCTYP, or else from TIMESYS. The default is UTC."""
    own = str(keywords.get("TCTYP", "TIME")).strip().upper()
    stated = str(keywords.get("TIMESYS") or "UTC") if own == "TIME" else own
    scale = SCALES.get(stated.partition("(")[0].strip().upper())  # TT(TAI) names a realisation
    if not scale:
        raise ThermassimError(
            f"{table.path}: {name!r} is on the time scale {stated!r}, which cannot be turned "
            "into UTC. Save it in UTC, TAI, TT, TDB or GPS."
        )
    if own == "TIME" and scale != "utc" and re.search("(?i)(?<![a-z])utc", keywords["TTYPE"]):
        raise ThermassimError(
            f"{table.path}: {name!r} is named UTC, but TIMESYS is {stated}. Correct TIMESYS, or "
            "in FITS give the column's own scale as TCTYPn."
        )
    return scale


def _require_topocentric(table: Table, keywords: Keywords) -> None:
    """Refuse times that were corrected for light travel to the barycentre, the Sun or the like."""
    position = keywords.get("TRPOS") or keywords.get("TREFPOS") or keywords.get("TIMEREF") or ""
    if str(position).upper().startswith(("BAR", "HEL", "SOL", "GAL", "EMB")):
        raise ThermassimError(
            f"{table.path}: its times are those at which light reaches {position!r}, minutes away "
            "from the ground. Save the times of measurement, with TREFPOS = 'TOPOCENTER'."
        )


def _split_keyword(keywords: Keywords, whole: str, stem: str) -> float | None:
    """Return a value given in two parts, as MJDREFI and MJDREFF, or else the keyword ``whole``."""
    parts = [float(keywords[stem + part]) for part in "IF" if stem + part in keywords]
    if len(parts) < 2 and whole in keywords:
        return float(keywords[whole])
    return sum(parts) if parts else None


def _reference_epoch(keywords: Keywords) -> float | None:
    """Return the epoch as a Julian date, from MJDREF, JDREF or DATEREF in that order."""
    mjd = _split_keyword(keywords, "MJDREF", "MJDREF")
    if mjd is not None:
        return mjd + _MJD_ZERO
    jd = _split_keyword(keywords, "JDREF", "JDREF")
    if jd is None and "DATEREF" in keywords:
        from astropy.time import Time

        return float(Time(keywords["DATEREF"], scale="tai").jd)  # only its digits count here
    return jd


def _offset_seconds(table: Table, keywords: Keywords) -> float:
    """Return the seconds to add to each time: the clock correction and the way to mid-exposure."""
    offset = (
        float(keywords.get("TIMEOFFS", 0)) or _split_keyword(keywords, "TIMEZERO", "TIMEZER") or 0
    )
    offset += (0.5 - float(keywords.get("TIMEPIXR", 0.5))) * float(keywords.get("TIMEDEL", 0))
    return offset * _seconds_per_unit(table, keywords.get("TIMEUNIT", "s")) if offset else 0.0


def _seconds_per_unit(table: Table, unit: str) -> float:
    spelled = {"cy": "1e2 yr", "mjd": "d", "jd": "d"}
    word = unit.strip().lower()
    for spelling in (spelled.get(word, unit), word, word.removesuffix("s")):
        if seconds := conversion_factor(spelling, "s"):
            return seconds
    raise ThermassimError(f"{table.path}: its times are in {unit!r}. Save them in s or d.")
