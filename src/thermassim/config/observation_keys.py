"""The sections that say where measurements come from and what they mean."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from thermassim.config.parameter_keys import Parameter
from thermassim.config.values import (
    TWO,
    Clock,
    Instant,
    Name,
    Number,
    Positive,
    Section,
    SettingError,
    Text,
    Whole,
    number,
)
from thermassim.io.tables.units import wavelength_fault

AzimuthFrom = Literal["east", "north"]
TimeFormat = Literal["jd", "mjd", "et", "unix"]
Elevation = Annotated[Number, Field(gt=0, le=90)]


class TableFile(Section):
    """A table, and what cannot always be detected about how it was saved."""

    file: Text | None = None
    decimal: Literal[".", ","] | None = None
    delimiter: Text | None = None
    encoding: Text | None = None
    sheet: Text | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    fill_values: tuple[Number, ...] = ()

    def require_file(self) -> None:
        if self.file is None:
            raise SettingError("this key is required", "file")


class TimedTable(TableFile):
    local_time: Text | None = None
    hours_past_noon: Text | None = None
    utc: Text | None = None
    noon_utc: Instant | None = None
    time_format: TimeFormat | None = None

    def require_one_clock(self) -> None:
        if (
            sum(key is not None for key in (self.local_time, self.hours_past_noon, self.noon_utc))
            != 1
        ):
            raise SettingError(
                "give the time in exactly one way: a `local_time` column, an `hours_past_noon` "
                "column, or a `utc` column with `noon_utc`, the time of one local noon"
            )
        for key in ("noon_utc", "time_format"):
            if getattr(self, key) and not self.utc:
                raise SettingError("needs `utc`, the name of the column of times", key)


class Throughput(TableFile):
    wavelength: Text = "wavelength"
    column: Text = "throughput"
    wavelength_unit: Literal["um", "nm", "cm-1"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _has_file(self) -> Self:
        self.require_file()
        return self


def _uncertainty(given: Any) -> float | tuple[str, ...]:
    names = given if isinstance(given, list | tuple) else [given]
    if len(names) not in (1, 2) or not all(isinstance(n, str | int | float) for n in names):
        raise SettingError("expected a number, a column name or two column names")
    try:
        float(str(names[0]).replace(",", "."))
    except ValueError:
        return tuple(str(name) for name in names)
    if len(names) > 1 or number(names[0]) <= 0:
        raise SettingError("expected one number above zero, or column names")
    return number(names[0])


Uncertainty = Annotated[float | tuple[str, ...], BeforeValidator(_uncertainty)]


class Channel(Section):
    quantity: Literal["brightness_temperature", "surface_temperature", "radiance"]
    column: Text | None = None
    unit: Text | None = None
    scale: Positive = 1.0
    sigma: Uncertainty
    shared_sigma: Uncertainty | None = None
    band_um: Annotated[tuple[Positive, Positive], TWO] | None = None
    band_cm1: Annotated[tuple[Positive, Positive], TWO] | None = None
    throughput: Throughput | None = None
    emissivity: Parameter | None = None

    @model_validator(mode="after")
    def _has_a_band_if_it_needs_one(self) -> Self:
        if self.quantity == "surface_temperature":
            for key in ("band_um", "band_cm1", "throughput", "emissivity"):
                if getattr(self, key) is not None:
                    raise SettingError("has no effect on a surface temperature: remove it", key)
            return self
        self.exactly_one("band_um", "band_cm1", "throughput")
        if self.band_cm1:
            low, high = sorted(self.band_cm1)
            if low == high or wavelength_fault(1e4 / high, 1e4 / low):
                raise SettingError("give two different wavenumbers, 10 to 20,000", "band_cm1")
        if self.band_um:
            low, high = self.band_um
            if low >= high:
                raise SettingError("the shorter wavelength must come first", "band_um")
            if fault := wavelength_fault(low, high):
                raise SettingError(f"{fault} Give µm, or use `band_cm1`", "band_um")
        return self


class Updates(Section):
    start: Clock | None = None
    step_hours: Positive | None = None
    count: Annotated[Whole, Field(ge=1, le=5000)]

    def require_one_day(self) -> None:
        if self.start is None or self.step_hours is None:
            raise SettingError(
                "this key is required",
                "updates",
                "step_hours" if self.start is not None else "start",
            )
        if (self.count - 1) * self.step_hours >= 24 - 1e-9:
            raise SettingError(
                "these updates span more than one day; use fewer", "updates", "count"
            )


class Synthetic(Section):
    truth: dict[str, Number]
    noise: bool = True
    views: Annotated[tuple[tuple[Number, Elevation], ...], Field(max_length=100)] = ()


class Observer(Section):
    azimuth: Text
    azimuth_from: AzimuthFrom
    elevation: Text | None = None
    emission_angle: Text | None = None

    @model_validator(mode="after")
    def _has_one_height(self) -> Self:
        self.exactly_one("elevation", "emission_angle")
        return self


class Observations(TimedTable):
    synthetic: Synthetic | None = None
    valid: Text | None = None
    valid_when: Number | None = None
    exclude_lines: tuple[Whole, ...] = ()
    between: Annotated[tuple[Instant, Instant], TWO] | None = None
    window: Annotated[tuple[Clock, Clock], TWO] | None = None
    channels: Annotated[dict[Name, Channel], Field(min_length=1, max_length=100)]
    site: Text | None = None
    observer: Observer | None = None
    updates: Updates | None = None
    max_gap_hours: Positive = 1.5
    credit: Text | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.exactly_one("file", "synthetic")
        if self.valid_when is not None and not self.valid:
            raise SettingError("needs `valid`, the name of the column of flags", "valid_when")
        if self.synthetic:
            self._check_synthetic()
            return self
        if self.between and not self.utc:
            raise SettingError("needs `utc`, the name of the column of times", "between")
        if self.between and self.between[0] >= self.between[1]:
            raise SettingError("the earlier time must come first", "between")
        return self

    def require_a_repeating_day(self) -> None:
        if self.updates:
            self.updates.require_one_day()
        if not self.synthetic:
            self.require_one_clock()

    def _check_synthetic(self) -> None:
        if not self.updates:
            raise SettingError("is required: it gives the times of synthetic data", "updates")
        for key in [
            *TimedTable.model_fields,
            "valid",
            "exclude_lines",
            "site",
            "observer",
            "between",
            "window",
        ]:
            if getattr(self, key):
                raise SettingError("has no effect on synthetic data: remove it", key)
        for name, channel in self.channels.items():
            if channel.scale != 1:
                raise SettingError("has no effect on synthetic data", "channels", name, "scale")
            for key in ("sigma", "shared_sigma"):
                if isinstance(getattr(channel, key), tuple):
                    raise SettingError("must be a number for synthetic data", "channels", name, key)
