"""The time keywords of FITS, which ECSV and IPAC headers borrow.

astropy's own reader of them passes over MJDREFI, TIMEZERO, TIMEOFFS and TIMEUNIT.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.formats.table import Table
from thermassim.io.formats.timescales import EARLIEST, LATEST, SCALES, elapsed, in_utc
from thermassim.io.sources import TableSource

Keywords = Mapping[str, Any]
"""The header's, with the column's own under their names without a number: TCTYP, TTYPE..."""

ORIGINS = ("MJDREF", "MJDREFI", "MJDREFF", "JDREF", "JDREFI", "JDREFF", "DATEREF")
LINEAR = {"TCRPX": 0, "TCRVL": 0, "TCDLT": 1}
_OTHER_CLOCK = re.compile(r"[BH]M?JD(TDB|TT|UTC)?|SCLK|L[MT]?ST|SINCE")
_MJD_ZERO = 2400000.5
_FORMAT_ORIGINS = {"jd": 0.0, "mjd": _MJD_ZERO}


def date_columns(options: TableSource) -> list[str]:
    named = getattr(options, "utc", None) or []
    return [named] if isinstance(named, str) else list(named)


def apply_time_keywords(table: Table, name: str, keywords: Keywords, options: TableSource) -> None:
    """Turns the column of dates into UTC, if the header says how it is counted."""
    values = table.columns[name]
    if not isinstance(values, list) and values.dtype.kind == "M":
        return
    table.date_order = options.date_order
    table.fill_values = options.fill_values
    table.decimal = options.decimal
    time_format = getattr(options, "time_format", None)
    scale = _scale(table, name, keywords)
    _require_local_clock(table, keywords)
    offset = _offset_seconds(table, keywords) if _is_coordinate(keywords) else 0.0
    scaled = any(keywords.get(key, plain) != plain for key, plain in LINEAR.items())
    has_origin = _is_coordinate(keywords) and _origin(keywords) is not None
    is_text = isinstance(values, list) and not time_format
    counted = has_origin and not is_text
    if scale == "utc" and not (offset or scaled or counted):
        return  # left as it is, so that what its name and unit state still counts
    _require_same_clock(table, name, keywords["TTYPE"], scale)
    if len(date_columns(options)) > 1:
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
        shift = np.timedelta64(round(offset * 1e6), "us")
        table.columns[name] = in_utc(table.utc(name) + shift, scale)
    else:
        _count(table, name, keywords, scale, time_format, offset)


def _is_coordinate(keywords: Keywords) -> bool:
    named_time = keywords["TTYPE"].upper() == "TIME"
    return named_time or any(key in keywords for key in ("TCTYP", "TCUNI", "TRPOS"))


def _require_same_clock(table: Table, name: str, title: str, scale: str) -> None:
    """Once the column is turned into UTC, nothing looks at its name and unit again."""
    said = f"{title} {table.units[name] or ''}".strip()
    words = [word.upper() for word in re.findall("[A-Za-z]+", said)]
    scales = {SCALES[word] for word in words if word in SCALES and word != "ET"}
    if scales - {scale} or any(_OTHER_CLOCK.fullmatch(word) for word in words):
        raise ThermassimError(
            f"{table.path}: the column {said!r} states a clock or an origin of its own, beside "
            "the header's time keywords. Save it in UTC, or state its clock in one place."
        )


def _count(
    table: Table, name: str, keywords: Keywords, scale: str, time_format: str | None, offset: float
) -> None:
    origin = _origin(keywords) if _is_coordinate(keywords) else None
    unit = keywords.get("TCUNI") or table.units[name] or keywords.get("TIMEUNIT")
    if origin in _FORMAT_ORIGINS.values() and not unit and time_format in _FORMAT_ORIGINS:
        unit = "d"
    counts = table.numbers(name) - keywords.get("TCRPX", 0)
    counts = counts * keywords.get("TCDLT", 1) + keywords.get("TCRVL", 0)
    if origin is None:
        table.columns[name] = counts
        if not time_format:
            return  # `Table.utc` asks for it
        instants = table.utc(name, time_format) + np.timedelta64(round(offset * 1e6), "us")
        if time_format == "et":  # which has its own scale
            scale = "utc"
        table.columns[name] = in_utc(instants, scale)
        return
    step = _seconds(table, unit or "s")
    start = np.datetime64("1858-11-17", "us")
    start += np.timedelta64(round((origin - _MJD_ZERO) * 86400e6), "us")
    instants = elapsed(start, counts * step + offset, scale, leap_seconds=step < 86400)
    outside = (instants < EARLIEST) | (instants > LATEST)
    if outside.any():
        raise ThermassimError(
            f"{table.path}, {table.place(outside.argmax())}: counted in {unit or 's'} from the "
            f"header's origin, JD {origin}, {name!r} is no date from 1800 to 2300. Correct "
            "MJDREF or the column's unit."
        )
    table.columns[name] = instants


def _scale(table: Table, name: str, keywords: Keywords) -> str:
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


def _require_local_clock(table: Table, keywords: Keywords) -> None:
    position = keywords.get("TRPOS") or keywords.get("TREFPOS") or keywords.get("TIMEREF") or ""
    if str(position).upper().startswith(("BAR", "HEL", "SOL", "GAL", "EMB")):
        raise ThermassimError(
            f"{table.path}: its times are those at which light reaches {position!r}, minutes away "
            "from the ground. Save the times of measurement, with TREFPOS = 'TOPOCENTER'."
        )


def _in_parts(keywords: Keywords, whole: str, stem: str) -> float | None:
    """An integer and a fractional part go before the keyword that holds both."""
    parts = [float(keywords[stem + part]) for part in "IF" if stem + part in keywords]
    if len(parts) < 2 and whole in keywords:
        return float(keywords[whole])
    return sum(parts) if parts else None


def _origin(keywords: Keywords) -> float | None:
    """As a Julian date, in the standard's order of precedence."""
    from astropy.time import Time

    mjd = _in_parts(keywords, "MJDREF", "MJDREF")
    if mjd is not None:
        return mjd + _MJD_ZERO
    jd = _in_parts(keywords, "JDREF", "JDREF")
    if jd is None and "DATEREF" in keywords:
        return float(Time(keywords["DATEREF"], scale="tai").jd)  # only its digits count here
    return jd


def _offset_seconds(table: Table, keywords: Keywords) -> float:
    """To the middle of the exposure."""
    offset = float(keywords.get("TIMEOFFS", 0)) or _in_parts(keywords, "TIMEZERO", "TIMEZER") or 0
    offset += (0.5 - float(keywords.get("TIMEPIXR", 0.5))) * float(keywords.get("TIMEDEL", 0))
    return offset * _seconds(table, keywords.get("TIMEUNIT", "s")) if offset else 0.0


def _seconds(table: Table, unit: str) -> float:
    import astropy.units as u

    spelled = {"cy": "100 yr", "sec": "s", "mjd": "d", "jd": "d"}
    word = unit.strip().lower()
    for spelling in (spelled.get(word, unit), word, word.removesuffix("s")):
        parsed = u.Unit(spelling, parse_strict="silent")
        if parsed.is_equivalent(u.s):
            return float(parsed.to(u.s))
    raise ThermassimError(f"{table.path}: its times are in {unit!r}. Save them in s or d.")
