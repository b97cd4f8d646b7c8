"""The config keys that all tables share: those of the file, and those of its column of times."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from thermassim.config import value_schemas
from thermassim.config.values import (
    Instant,
    Number,
    Section,
    SettingError,
    Text,
    as_list,
)
from thermassim.errors import ThermassimError
from thermassim.io.formats.python_tables import TableData, is_table_object

TimeFormat = Literal["jd", "mjd", "et", "unix"]


def _time_columns(given: Any) -> str | tuple[str, ...]:
    """Convert ``utc`` to one column's name, or to the names of a date and a time column."""
    names = as_list(given)
    are_names = all(isinstance(name, str | int | float) and name != "" for name in names)
    if len(names) not in (1, 2) or not are_names or len(set(names)) < len(names):
        raise SettingError("expected a column's name, or two: [date, time]")
    return str(names[0]) if len(names) == 1 else tuple(map(str, names))


def one_or_several(**limits: int) -> WithJsonSchema:
    """Return the schema of one text or a list of them, with further ``limits`` on the list."""
    several = {"type": "array", "items": value_schemas.TEXT, "minItems": 1, **limits}
    return WithJsonSchema({"anyOf": [value_schemas.TEXT, several]})


TimeColumns = Annotated[
    str | tuple[str, ...], BeforeValidator(_time_columns), one_or_several(maxItems=2)
]


class DataError(SettingError):
    """The value of ``data`` is no table."""


def _table_data(given: Any) -> TableData:
    try:
        return given if isinstance(given, TableData) else TableData(given)
    except ThermassimError as error:
        raise DataError(str(error)) from None


def _stored_form(data: Any) -> str:
    return f"sha256:{data.checksum}"


Data = Annotated[
    TableData, PlainValidator(_table_data), PlainSerializer(_stored_form, when_used="json")
]


class TableFileKeys(Section):
    """The keys of any table: its path, and what cannot always be detected about its format."""

    file: Text | None = None
    """The table's path, from the config's folder. It may be text, xlsx, netCDF, FITS or a PDS
    label.
    """
    data: SkipJsonSchema[Data | None] = None
    """From Python only, this replaces `file`: a pandas DataFrame, an astropy Table, an xarray
    Dataset or a dict of arrays. It is copied when the config is loaded.
    """
    decimal: Literal[".", ","] | None = None
    """The decimal sign. It is detected by default, and is needed only where the numbers are
    ambiguous.
    """
    delimiter: Text | None = None
    """The character that separates the cells. It is detected by default. Write `tab` and `space` as
    words.
    """
    encoding: Text | None = None
    """The text's encoding, such as cp1251. It is detected by default."""
    sheet: Text | None = None
    """The sheet or FITS table to read. The default is the one that has the columns."""
    date_order: Literal["dmy", "mdy"] | None = None
    """In dates like 03/10/2018, the day comes first (`dmy`) or the month does (`mdy`). It is
    detected by default.
    """
    fill_values: tuple[Number, ...] = ()
    """These numbers mean a missing value, besides the usual ones such as -999."""

    @model_validator(mode="before")
    @classmethod
    def _from_table_object(cls, given: Any) -> Any:
        """Let a table stand for its whole section, as a path may for a throughput."""
        if is_table_object(given):
            return {"data": given}
        file = given.get("file") if isinstance(given, Mapping) else None
        if is_table_object(file) or isinstance(file, Mapping):
            raise SettingError("expected a path. From Python, give a table as `data`", "file")
        return given

    @model_validator(mode="after")
    def _has_no_file_beside_data(self) -> Self:
        if self.data and self.file:
            raise SettingError("replaces `file` from Python: keep one of them", "data")
        if self.data:
            self.refuse(["delimiter", "encoding", "sheet"], "has no effect on `data`: remove it")
        return self

    def table_key(self) -> str:
        """Return the key that gives the table, or that should: ``data`` or ``file``."""
        return "data" if self.data else "file"

    def has_table(self) -> bool:
        """Tell whether the section gives a table, as a file or from Python."""
        return bool(self.file or self.data)

    def require_file(self) -> None:
        """Raise a ``SettingError`` if neither ``file`` nor ``data`` is given."""
        if not self.has_table():
            raise SettingError("this key is required", "file")


class TimedTableKeys(TableFileKeys):
    """The keys of a table whose rows each have a time."""

    local_time: Text | None = None
    """The column that holds local times, as hours from 0 to 24 or as HH:MM[:SS]. A sol's number may
    come first.
    """
    hours_past_noon: Text | None = None
    """The column that holds the hours that have elapsed since a local noon."""
    utc: TimeColumns | None = None
    """The column that holds each row's date and time. Give two columns as [date, time]. On a
    repeating day it needs `noon_utc`.
    """
    noon_utc: Instant | None = None
    """The instant of any one local noon, as in 2018-10-03T08:02:30Z."""
    time_format: TimeFormat | None = None
    """Numbers in the `utc` column are Julian dates (`jd`), modified Julian dates (`mjd`), SPICE
    ephemeris seconds (`et`) or Unix seconds (`unix`).
    """

    def require_one_clock(self) -> None:
        """Require exactly one way to tell each row's local time, as a repeating day needs."""
        clocks = [self.local_time, self.hours_past_noon, self.noon_utc]
        if sum(clock is not None for clock in clocks) != 1:
            raise SettingError(
                "give the time in exactly one way: a `local_time` column, an `hours_past_noon` "
                "column, or a `utc` column with `noon_utc`, the time of one local noon"
            )
        if not self.utc:
            self.refuse(["noon_utc", "time_format"], "needs `utc`, the name of the column of times")
