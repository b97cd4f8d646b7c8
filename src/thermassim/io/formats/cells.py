"""This module parses one text cell as a number, a clock time, a date or a flag.

`Table` applies these functions to whole columns. A cell that cannot be parsed raises a ValueError
that says how to correct it, and `Table` adds the file, the row and the column.
"""

import calendar
import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

_BLANKS = {"", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "<na>", "nat", "null", "none", "missing"}
_BLANKS |= {"-", "--", "---", "–", "—", ".", "?", "\\n"}
_FLAGS = dict.fromkeys(["1", "true", "yes", "y", "t", "wahr", "vrai"], True)
_FLAGS |= dict.fromkeys(["0", "false", "no", "n", "f", "falsch", "faux"], False)

_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[\s'’]\d{3})+(?:[.,]\d*)?")
_DECIMAL = re.compile(r"[+-]?[\d.,]*([.,])\d+(?:[eE][+-]?\d+)?")
_CLOCK = r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:[.,]\d*)?|60(?:[.,]\d*)?))?\s*(?:([ap])\.?m\.?)?"
_LOCAL_TIME = re.compile(
    rf"(?:(?:sol[\s_-]*)?(\d{{1,5}})(?:\s*[mt_/,]\s*|\s+)|(-))?{_CLOCK}(?:\s*l[mt]st)?"
)
_TIMESTAMP = re.compile(
    rf"(.+?)(?:(?:t|,?\s+|\s*//\s*){_CLOCK})?\s*(?:z|utc|gmt)?\s*([+-]\d\d:?\d\d)?"
)
# Python's ISO parser takes any character after the date for the separator before the time of day,
# and any fraction for one of a second. It would therefore misread these texts.
_MISREAD_AS_ISO = re.compile(
    r"""(?x)
    \d{4} -? (\d\d -? \d\d | W\d\d -? \d)
    (
        \d                                            # a long number
        | \+ \d\d :? \d\d $                           # a date with a time zone
        | (. \d\d (:? \d\d)?)? [.,] 0*[1-9] (?!\d*:)  # a decimal day, hour or minute
    )"""
)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_DAY_FIRST_OR_SECOND = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)\b")


def is_blank(cell: str) -> bool:
    """Return whether a cell is empty or marks a missing value, as "NaN", "n/a" and "--" do."""
    return cell.lower() in _BLANKS


def cell_text(value: object) -> str:
    """Write a value of a spreadsheet or a Python list as a text cell, without losing a digit."""
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    # With an exponent, a true number can never be taken for text with a thousands mark.
    return f"{value:.17e}" if isinstance(value, float) and value % 1 else str(value)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that the cells show beyond doubt. "1,234" shows none."""
    marks = set()
    for cell in cells:
        match = _DECIMAL.fullmatch(cell)
        if match and not _GROUPED[match[1]].fullmatch(cell):
            marks.add(match[1])
    return marks


def parse_number(cell: str, mark: str | None, declared: bool) -> float:
    """Parse a number, which may have grouped digits or a Fortran exponent. A blank gives NaN.

    ``mark`` is the table's decimal mark if that is known. If the user ``declared`` it, a number
    with the other mark is refused.
    """
    if is_blank(cell):
        return math.nan
    text = re.sub(r"(?<=\d)[dD](?=[+-]?\d+$)", "e", cell.replace("−", "-"))
    if _SPACED.fullmatch(text):
        text = re.sub(r"[\s'’]", "", text)
    shown = decimal_marks([text])
    if declared and shown - {mark}:
        raise ValueError(f"it does not use the decimal mark {mark!r} that `decimal` gives")
    own = shown.pop() if shown else mark
    grouping = "." if own == "," else ","
    if grouping in text:
        whole = text.partition(own or ".")[0]
        if not _GROUPED[grouping].fullmatch(whole):
            raise ValueError("it is not a number. Correct it, or leave the cell blank")
        if whole == text and not declared and own != ".":
            raise ValueError('its mark may be decimal or thousands. Set `decimal: ","` or `"."`')
        text = text.replace(grouping, "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError("it is not a plain number. Correct it, or leave the cell blank") from None


def _hours(hour: str, minute: str, second: str | None, half: str | None) -> float:
    """Convert the parts of a clock time to hours. ``half`` is "a" for a.m. and "p" for p.m."""
    if half and not 1 <= int(hour) <= 12:
        raise ValueError("it is not a time of day. Write HH:MM")
    whole = int(hour)
    if half:
        whole %= 12
    if half == "p":
        whole += 12
    seconds = float(second.replace(",", ".")) if second else 0.0
    return whole + int(minute) / 60 + seconds / 3600


def parse_local_time(cell: str) -> float:
    """Parse a local time, HH:MM[:SS], as hours. A sol number in front adds 24 hours per sol."""
    match = _LOCAL_TIME.fullmatch(cell.lower())
    if not match:
        raise ValueError(
            "it is not a local time. Write hours, HH:MM[:SS] or SOL HH:MM:SS; dates go in `utc`"
        )
    sol, minus, hour, minute, second, half = match.groups()
    hours = _hours(hour, minute, second, half)
    return -hours if minus else hours + 24 * int(sol or 0)


def seconds_past_midnight(cell: str) -> float:
    """Parse a clock time as seconds past midnight UTC. A blank gives NaN.

    A time with a zone offset can give a result below 0 or above 86400.
    """
    if is_blank(cell):
        return math.nan
    match = re.fullmatch(rf"{_CLOCK}\s*(?:z|utc?|gmt)?\s*([+-]\d\d(?::?\d\d)?)?", cell.lower())
    if not match:
        raise ValueError(
            "it is not a time of day. Write HH:MM:SS, or state a number's unit, as `time [s]`"
        )
    hour, minute, second, half, offset = match.groups()
    hours = _hours(hour, minute, second, half)
    if hours > 24.001:  # a leap second may pass
        raise ValueError("it is not a time of day. Write 00:00:00 to 24:00:00")
    return 3600 * (hours - offset_hours(offset or "+0"))


def offset_hours(offset: str) -> float:
    """Return the hours ahead of UTC of a zone that is written as +2, -0330 or +05:30."""
    match = re.fullmatch(r"([+-])(\d\d??)(?::?([0-5]\d))?", offset)
    if not match or int(match[2]) > 14:
        raise ValueError(f"{offset} is no time zone. Write it as +02:00")
    hours = int(match[2]) + int(match[3] or 0) / 60
    return -hours if match[1] == "-" else hours


def parse_flag(cell: str) -> bool:
    """Parse a flag such as 1, true or yes. A blank counts as false."""
    word = re.sub(r"[.,]0*$", "", cell.lower())
    if word not in _FLAGS and not is_blank(cell):
        raise ValueError(
            "it is not a flag. Write 1 or true for a valid row, or set `valid_when: 0`"
        )
    return _FLAGS.get(word, False)


def infer_date_order(cells: Iterable[str]) -> str | None:
    """Return "dmy" or "mdy" from the first date that shows its order, or None if none does.

    A day past the twelfth shows the order. Dates with dots are taken to have the day first.
    """
    for cell in cells:
        match = _DAY_FIRST_OR_SECOND.match(cell)
        if not match:
            continue
        if int(match[3]) > 12:
            return "mdy"
        if int(match[1]) > 12 or match[2] == ".":
            return "dmy"
    return None


def parse_datetime(cell: str, order: str | None) -> datetime | None:
    """Parse a date, with or without a time, as a naive datetime in UTC. A blank gives None.

    ``order`` is "dmy" or "mdy", and settles dates such as 03/10/2018.
    """
    if is_blank(cell):
        return None
    is_number = re.fullmatch(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?", cell)
    if is_number and not re.fullmatch(r"\d{8}", cell):
        raise ValueError("it is a number. Set `time_format` to jd, mjd, et or unix")
    return parse_iso(cell) or _parse_non_iso(cell.lower(), order)


def parse_iso(text: str) -> datetime | None:
    """Parse ISO 8601 text as a naive datetime in UTC, or return None if it is anything else."""
    if _MISREAD_AS_ISO.match(text):
        return None
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _parse_non_iso(cell: str, order: str | None) -> datetime:
    match = _TIMESTAMP.fullmatch(cell)
    assert match
    date, hour, minute, second, half, offset = match.groups()
    if not hour:  # then what looks like an offset is the date's own last part
        return _parse_date(cell, order)
    hours = _hours(hour, minute, second, half)
    day = _parse_date(date, order)
    if offset:
        hours -= offset_hours(offset)
    return day + timedelta(hours=hours)


def _parse_date(text: str, order: str | None) -> datetime:
    """Parse a date such as 2018-Oct-03, 2018-276 (day of year), 2018/10/03 or 03/10/2018."""
    parts = re.findall(r"\d+|[a-z]+", text)
    months = [_MONTHS.index(part[:3]) + 1 for part in parts if part[:3] in _MONTHS]
    digits = sorted((part for part in parts if part.isdigit()), key=len)
    if len(parts) == 3 and months and len(digits) == 2 and len(digits[1]) == 4:
        return datetime(int(digits[1]), months[0], int(digits[0]))
    if re.fullmatch(r"\d{4}-\d{3}", text):
        year, day_of_year = map(int, parts)
        days_in_year = 366 if calendar.isleap(year) else 365
        if 0 < day_of_year <= days_in_year:
            return datetime(year, 1, 1) + timedelta(days=day_of_year - 1)
    if re.fullmatch(r"\d{4}([/.-])\d{1,2}\1\d{1,2}", text):
        return datetime(int(parts[0]), int(parts[1]), int(parts[2]))
    if _DAY_FIRST_OR_SECOND.fullmatch(text) and len(parts[2]) == 4:
        first, second, year = map(int, parts)
        if order is None and first != second:
            raise ValueError(
                "day and month could be either way round. Set `date_order: dmy` or `mdy`"
            )
        return datetime(year, first, second) if order == "mdy" else datetime(year, second, first)
    raise ValueError("it is not a date and time. Write it as 2018-10-03T08:02:30Z")
