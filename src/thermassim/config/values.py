"""The types of value that config keys take, and the base class of every config section.

A value from a YAML file arrives as text, and one from a dict as any Python object. The validators
here convert either to a number, a local time, an instant or a name, or say what is wrong with it.
"""

import math
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_validator

from thermassim.config import value_schemas
from thermassim.errors import suggestion
from thermassim.io.formats.cells import parse_iso


class SettingError(ValueError):
    """An invalid setting. ``keys`` is the path to it from the section that raises the error."""

    def __init__(self, message: str, *keys: str | int) -> None:
        super().__init__(message)
        self.keys = keys


@contextmanager
def inside(*keys: str) -> Iterator[None]:
    """Put ``keys`` in front of the path of any ``SettingError`` that the block raises."""
    try:
        yield
    except SettingError as error:
        raise SettingError(str(error), *keys, *error.keys) from None


def _plain(value: Any) -> Any:
    """Convert a path or a numpy value to the text, number or list that YAML would hold."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.ndarray | np.generic) and not hasattr(value, "unit"):
        if value.dtype.kind in "Mm":  # In nanoseconds, a date or a duration would become a number.
            value = value.astype(f"{value.dtype.kind}8[us]")
        return value.tolist()
    return value


def with_defaults(given: Mapping[str, Any], **defaults: Any) -> dict[str, Any]:
    """Return a section's keys, with defaults for those that are absent or have no value."""
    return {**given, **{key: value for key, value in defaults.items() if given.get(key) is None}}


class Section(BaseModel):
    """The base class of a config section, whose fields are its keys.

    A section is immutable and refuses unknown keys, and a key whose value is None counts as not
    given. The docstring below each field describes it in the JSON schema and in the manual.
    """

    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise SettingError(f"unknown key. {suggestion(str(key), cls.model_fields)}", key)
        return {key: _plain(value) for key, value in given.items() if value is not None}

    def exactly_one(self, *keys: str) -> None:
        """Raise a ``SettingError`` unless exactly one of these keys is given."""
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise SettingError("give exactly one of " + " and ".join(f"`{key}`" for key in keys))

    def refuse(self, keys: Iterable[str], advice: str, *section: str) -> None:
        """Raise a ``SettingError`` at the first of these keys that is neither empty nor default.

        ``section`` is the path to this section, if the check of another one calls this.
        """
        for key in keys:
            if getattr(self, key) not in (type(self).model_fields[key].default, {}):
                raise SettingError(advice, *section, key)


def number(given: Any) -> float:
    """Convert a number or its text to a finite float. Refuse booleans and values with units."""
    # A quantity of pint has a magnitude, and one of astropy a unit.
    if hasattr(given, "magnitude") or str(getattr(given, "unit", "")):
        raise SettingError(f"expected a plain number in the key's own unit, found {given!s:.60}")
    try:
        value = float(given.replace("−", "-") if isinstance(given, str) else given)
    except (TypeError, ValueError, OverflowError):
        hint = " Write decimals with a point." if re.search(r"\d,\d", str(given)) else ""
        raise SettingError(f"expected a plain number, found {given!r:.60}.{hint}") from None
    if isinstance(given, bool) or not math.isfinite(value):
        raise SettingError(f"expected a finite number, found {given!r}")
    return value + 0.0  # This turns -0.0 into 0.0, so that both are the same setting.


def _whole(given: Any) -> int:
    value = number(given)
    if value != int(value):
        raise SettingError(f"expected a whole number, found {given!r}")
    return int(given) if str(given).isdigit() else int(value)


def _hours(given: Any) -> float:
    """Convert a number or HH:MM[:SS] to hours. Anything else gives NaN."""
    parts = re.fullmatch(value_schemas.CLOCK_PATTERN, str(given).strip())
    if parts:
        hours, minutes, seconds = map(float, parts.groups(default="0"))
        return sum([hours, minutes / 60, seconds / 3600])
    try:
        return number(given)
    except SettingError:
        return math.nan


def _local_time(given: Any) -> float:
    """Convert a local time to hours from 0 to 24."""
    hours = _hours(given)
    if not 0 <= hours <= 24:
        raise SettingError(f'expected a local time, as "17:45" or 0 to 24 hours, found {given!r}')
    return hours


def _instant(given: Any) -> datetime:
    """Convert ISO 8601 text to a datetime in UTC, without a time zone attached."""
    scale = getattr(given, "scale", "utc")  # An astropy Time does not print its time scale.
    if scale != "utc":
        raise SettingError(f"this time is in {str(scale).upper()}: give it in UTC, as `time.utc`")
    moment = parse_iso(str(given).strip())
    if moment is None:
        raise SettingError(f"expected a time as 2018-10-03T08:02:30Z, found {given!r}")
    return moment


def _name(given: Any) -> str:
    """Check a name, which must be safe as a folder, a netCDF variable and a table's cell."""
    name = unicodedata.normalize("NFC", str(given))
    if not re.fullmatch(r"[^\W_][\w.-]{0,59}", name):
        raise SettingError(
            f"{name!r:.80} cannot be a name. Use up to 60 letters, digits, '_', '-' and '.', "
            "starting with a letter or digit"
        )
    return name


def section_or(section: type[Section], otherwise: Callable[[Any], Any]) -> BeforeValidator:
    """Return a validator that reads a mapping as ``section``, and all else by ``otherwise``.

    Unlike a union in pydantic, it reports the errors of only the alternative that was given.
    """

    def validate(given: Any) -> Any:
        if isinstance(given, Mapping | section):
            return section.model_validate(given)
        return otherwise(given)

    return BeforeValidator(validate)


def as_list(given: Any) -> Sequence[Any]:
    """Let a single value stand for a list of one."""
    return given if isinstance(given, list | tuple) else [given]


def _two_values(pair: Any) -> Any:
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise SettingError(f"expected two values in brackets, as [a, b], found {pair!r:.60}")
    return pair


Number = Annotated[float, BeforeValidator(number)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Angle = Annotated[Number, Field(ge=-360, le=360)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Whole = Annotated[int, BeforeValidator(_whole)]
Clock = Annotated[float, BeforeValidator(_local_time), WithJsonSchema(value_schemas.CLOCK)]
Instant = Annotated[datetime, BeforeValidator(_instant), WithJsonSchema(value_schemas.INSTANT)]
Name = Annotated[str, BeforeValidator(_name), WithJsonSchema(value_schemas.NAME)]
Text = Annotated[str, Field(min_length=1)]
TWO = BeforeValidator(_two_values)
"""This validator refuses anything but a list of two values, in plain words."""
