"""A channel's wavelengths, values and errors, in µm and Jy."""

import re

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.errors import ThermassimError
from thermassim.io.asteroids import flux_units
from thermassim.io.asteroids.flux_units import EXAMPLES, JANSKY, FluxUnit, parse_flux_unit
from thermassim.io.formats.cell_grid import are_numbered
from thermassim.io.formats.table import Table
from thermassim.io.sources import ChannelSource

_MAGNITUDE = re.compile(r"(?i)(vega|ab)?[ _]?mag(nitude)?s?( ?\(?(vega|ab)\)?)?|vega|ab")
_REMARK = re.compile(r"(?i)(1[ -]?)?(σ|sigma)|stat\.?|sys\.?|rms|total")
_WAVELENGTHS_UM = (0.3, 20_000)
_RARELY_MICROMETRES = 1000
_MOST_MAGNITUDES = 40


def error_columns(channel: ChannelSource) -> list[str]:
    return [] if isinstance(channel.sigma, int | float) else list(channel.sigma)


class FluxColumns:
    def __init__(self, name: str, channel: ChannelSource, table: Table) -> None:
        self._name = name
        self._channel = channel
        self._column = channel.column or name
        self._table = table
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def wavelengths(self) -> Array:
        given = self._channel.wavelength
        if isinstance(given, str):
            return flux_units.micrometres(self._table, given)
        return np.full(self._table.rows, given, float)

    def read(self, micrometres: Array, with_values: bool) -> tuple[Array, Array]:
        """The values and their errors."""
        channel = self._channel
        if are_numbered([self._column]) and channel.sigma in range(2, 100):
            self.warnings.append(
                f"`sigma` of {self._name} is taken as an error of {channel.sigma:g}. If you meant "
                f"that column, write col{channel.sigma:g}."
            )
        if channel.zero_point_jy:
            value, sigma = self._from_magnitudes(channel.zero_point_jy)
        else:
            value, sigma = self._from_densities(micrometres, with_values)
        return value * channel.scale, sigma * channel.scale

    def judge_wavelengths(self, micrometres: Array, keep: Mask) -> None:
        column = self._channel.wavelength
        if isinstance(column, str):
            cure = "State another unit in the header, as `wavelength [nm]`."
            low, high = _WAVELENGTHS_UM
            wrong = keep & ((micrometres < low) | (micrometres > high))
            if wrong.any():
                found = f"{micrometres[wrong][0]:g} µm in column {column!r}"
                raise self._fault(wrong, f"{found} is not from {low} to {high:,}. {cure}")
            longest = micrometres[keep].max()
            if longest > _RARELY_MICROMETRES and not flux_units.stated_unit(self._table, column):
                self.warnings.append(f"is {longest:g} in column {column!r} in µm? {cure}")

    def judge_values(self, value: Array, sigma: Array, keep: Mask) -> None:
        if self._channel.zero_point_jy:
            magnitude = self._table.numbers(self._column)
            wrong = keep & (np.abs(magnitude) > _MOST_MAGNITUDES)
            if wrong.any():
                found = f"{magnitude[wrong][0]:g} in column {self._column!r}"
                raise self._fault(wrong, f"{found} is no magnitude. List it in `fill_values`.")
        negative = keep & (value < -5 * sigma)
        if negative.any():
            self.warnings.append(
                f"{negative.sum():,} flux(es) of {self._name} lie more than 5σ below zero, first "
                f"in {self._table.place(negative.argmax())}. List fill values in `fill_values`."
            )

    def _from_magnitudes(self, zero_point: float) -> tuple[Array, Array]:
        if self._channel.unit and not _MAGNITUDE.fullmatch(self._channel.unit):
            raise self._channel.fault("unit", "a magnitude has none but `mag`: remove it.")
        for column in [self._column, *error_columns(self._channel)]:
            stated = flux_units.stated_unit(self._table, column)
            if stated and not _MAGNITUDE.fullmatch(stated) and not _REMARK.fullmatch(stated):
                raise ThermassimError(
                    f"{self._table.path}: column {column!r} is in {stated!r}, but {self._name} is "
                    "a magnitude. Convert it, or correct `quantity`."
                )
        magnitude = self._table.numbers(self._column).clip(-200, 200)
        value = zero_point * 10 ** (-0.4 * magnitude)
        errors = [self._table.numbers(column) for column in error_columns(self._channel)]
        return value, 0.4 * np.log(10) * value * (_mean(errors) if errors else self._constant())

    def _from_densities(self, micrometres: Array, with_values: bool) -> tuple[Array, Array]:
        table = self._table
        own_units = {column: self._error_unit(column) for column in error_columns(self._channel)}
        unit = self._declared_unit(with_values)
        if unit is None:
            unit = JANSKY
            if with_values and set(own_units.values()) - {None, JANSKY}:
                cure = "is required: the file states a unit for the errors, but not for the values."
                raise self._channel.fault("unit", cure)
            if with_values or not own_units or None in own_units.values():
                self.notes.append(f"{self._name} has no `unit`, and is taken to be in Jy.")
        value = table.numbers(self._column) if with_values else np.full(table.rows, np.nan)
        errors = [
            (own or unit).in_janskys(table.numbers(column), micrometres)
            for column, own in own_units.items()
        ]
        sigma = _mean(errors) if errors else unit.in_janskys(self._constant(), micrometres)
        return unit.in_janskys(value, micrometres), sigma

    def _constant(self) -> Array:
        return np.full(self._table.rows, self._channel.sigma, float)

    def _declared_unit(self, with_values: bool) -> FluxUnit | None:
        channel = self._channel
        stated = flux_units.unit_in_name(self._column)
        if with_values:
            stated = flux_units.stated_unit(self._table, self._column)
        text = channel.unit or stated
        if not text:
            return None
        unit = parse_flux_unit(text)
        if unit is None:
            origin = "" if channel.unit else " (as the file states it)"
            found = f"{text!r} is not a unit of flux density{origin}"
            raise channel.fault("unit", f"{found}. Set `unit`, for example {EXAMPLES}.")
        in_file = parse_flux_unit(stated) if stated else unit
        if (in_file and in_file != unit) or _MAGNITUDE.fullmatch(stated or ""):
            raise channel.fault(
                "unit", f"{text!r}, but the file states {stated!r}. Correct one of them."
            )
        return unit

    def _error_unit(self, column: str) -> FluxUnit | None:
        stated = flux_units.stated_unit(self._table, column)
        if not stated or _REMARK.fullmatch(stated):
            return None
        unit = parse_flux_unit(stated)
        if unit is None:
            raise ThermassimError(
                f"{self._table.path}: column {column!r} is in {stated!r}, but it is the error of "
                f"a flux density. Convert it to {EXAMPLES}."
            )
        return unit

    def _fault(self, rows: Mask, message: str) -> ThermassimError:
        return ThermassimError(f"{self._table.path}, {self._table.place(rows.argmax())}: {message}")


def _mean(errors: list[Array]) -> Array:
    # The lower of two one-sided errors is often stored with its sign.
    return errors[0] if len(errors) == 1 else np.abs(errors).mean(axis=0)
