"""The meaning of one cell of text. Each function raises ValueError with the cure."""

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
_STAMP = re.compile(rf"(.+?)(?:(?:t|,?\s+|\s*//\s*){_CLOCK})?\s*(?:z|utc|gmt)?\s*([+-]\d\d:?\d\d)?")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_DAY_FIRST_OR_SECOND = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)\b")


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Those that some cell shows beyond doubt: 1,234 shows none."""
    marks = set()
    for cell in cells:
        match = _DECIMAL.fullmatch(cell)
        if match and not _GROUPED[match[1]].fullmatch(cell):
            marks.add(match[1])
    return marks


def number(cell: str, mark: str | None, declared: bool) -> float:
    """``mark`` is the table's decimal mark, if it is known; ``declared`` if the user gave it."""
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
    if half and not 1 <= int(hour) <= 12:
        raise ValueError("it is not a time of day. Write HH:MM")
    whole = int(hour)
    if half:
        whole %= 12
    if half == "p":
        whole += 12
    seconds = float(second.replace(",", ".")) if second else 0.0
    return whole + int(minute) / 60 + seconds / 3600


def clock_hours(cell: str) -> float:
    """Each sol in front of the time adds 24 hours."""
    match = _LOCAL_TIME.fullmatch(cell.lower())
    if not match:
        raise ValueError(
            "it is not a local time. Write hours, HH:MM[:SS] or SOL HH:MM:SS; dates go in `utc`"
        )
    sol, minus, hour, minute, second, half = match.groups()
    hours = _hours(hour, minute, second, half)
    return -hours if minus else hours + 24 * int(sol or 0)


def seconds_past_midnight(cell: str) -> float:
    """In UTC, so a time with a zone can lie outside its day."""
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
    """Of a zone written as +2, -0330 or +05:30."""
    match = re.fullmatch(r"([+-])(\d\d??)(?::?([0-5]\d))?", offset)
    if not match or int(match[2]) > 14:
        raise ValueError(f"{offset} is no time zone. Write it as +02:00")
    hours = int(match[2]) + int(match[3] or 0) / 60
    return -hours if match[1] == "-" else hours


def flag(cell: str) -> bool:
    word = re.sub(r"[.,]0*$", "", cell.lower())
    if word not in _FLAGS and not is_blank(cell):
        raise ValueError(
            "it is not a flag. Write 1 or true for a valid row, or set `valid_when: 0`"
        )
    return _FLAGS.get(word, False)


def date_order(cells: Iterable[str]) -> str | None:
    """From a day past the twelfth, or from dots, with which nobody writes the month first."""
    for cell in cells:
        match = _DAY_FIRST_OR_SECOND.match(cell)
        if not match:
            continue
        if int(match[3]) > 12:
            return "mdy"
        if int(match[1]) > 12 or match[2] == ".":
            return "dmy"
    return None


def instant(cell: str, order: str | None) -> datetime | None:
    """In UTC, without a time zone."""
    if is_blank(cell):
        return None
    is_number = re.fullmatch(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?", cell)
    if is_number and not re.fullmatch(r"\d{8}", cell):
        raise ValueError("it is a number. Set `time_format` to jd, mjd, et or unix")
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return _spelled_otherwise(cell.lower(), order)
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _spelled_otherwise(cell: str, order: str | None) -> datetime:
    match = _STAMP.fullmatch(cell)
    assert match
    date, hour, minute, second, half, offset = match.groups()
    if not hour:  # then what looks like an offset is the date's own last part
        return _day(cell, order)
    hours = _hours(hour, minute, second, half)
    day = _day(date, order)
    if offset:
        hours -= offset_hours(offset)
    return day + timedelta(hours=hours)


def _day(text: str, order: str | None) -> datetime:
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
