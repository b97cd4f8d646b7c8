"""This module converts one channel's columns to wavelengths in µm and flux densities in Jy.

The columns may hold flux densities in any unit that ``io.units`` knows, or magnitudes. The unit
comes from the config or the file, which must agree. ``flux_files`` uses it for each channel.
"""

import re

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.errors import ThermassimError
from thermassim.io import units
from thermassim.io.asteroids.filters import zero_point_jy
from thermassim.io.formats.table import Table
from thermassim.io.formats.text_rows import are_numbered
from thermassim.io.sources import ChannelSource
from thermassim.io.tables.bands import throughput_warnings
from thermassim.io.units import FLUX_EXAMPLES, JANSKY, FluxUnit, parse_flux_unit

_MAGNITUDE = re.compile(r"(?i)(vega|ab)?[ _]?mag(nitude)?s?( ?\(?(vega|ab)\)?)?|vega|ab")
# These labels of an error column, as in "error (1σ)", stand where a unit would but are none.
_ERROR_LABEL = re.compile(r"(?i)(1[ -]?)?(σ|sigma)|stat\.?|sys\.?|rms|total")
_WAVELENGTHS_UM = (0.3, 20_000)
_SUSPECT_WAVELENGTH_UM = 1000
_MAX_MAGNITUDE = 40
# Surveys give limits below about 2σ, and noise can move a flux that far from 3σ higher up.
_NEAR_LIMIT_SIGMAS = 5
# If this share of the rows are limits, the minima of the light curve may be among them.
_MANY_LIMITS = 0.1


def error_columns(channel: ChannelSource) -> list[str]:
    """List the columns that hold a channel's errors, of which a constant ``sigma`` has none."""
    return [] if isinstance(channel.sigma, int | float) else list(channel.sigma)


class FluxColumns:
    """This class reads and checks one channel's columns, and collects notes and warnings.

    Every array has one element for each row of the table.
    """

    def __init__(self, name: str, channel: ChannelSource, table: Table) -> None:
        self._name = name
        self._channel = channel
        self._column = channel.column or name
        self._table = table
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def wavelengths(self) -> Array:
        """Return each row's wavelength in µm, from a column or from the channel's constant."""
        given = self._channel.wavelength
        if isinstance(given, str):
            return units.micrometres(self._table, given)
        return np.full(self._table.rows, given, float)

    def read(self, micrometres: Array, with_values: bool) -> tuple[Array, Array]:
        """Return the flux densities and their 1σ errors in Jy, times the channel's ``scale``.

        ``micrometres`` is needed to convert fluxes per unit wavelength. Without ``with_values`` the
        flux densities are NaN, unless they come from magnitudes.
        """
        channel = self._channel
        if are_numbered([self._column]) and channel.sigma in range(2, 100):
            self.warnings.append(
                f"`sigma` of {self._name} is taken as an error of {channel.sigma:g}. If you meant "
                f"that column, write col{channel.sigma:g}."
            )
        if channel.quantity == "magnitude":
            value, sigma = self._from_magnitudes(zero_point_jy(channel))
        else:
            value, sigma = self._from_densities(micrometres, with_values)
        return value * channel.scale, sigma * channel.scale

    def check_wavelengths(self, micrometres: Array, keep: Mask) -> None:
        """Refuse impossible wavelengths in the kept rows, and warn if their unit looks wrong."""
        self.warnings += throughput_warnings(self._name, self._channel.throughput)
        column = self._channel.wavelength
        if not isinstance(column, str):
            return
        numbers = self._table.numbers(column)[keep]
        fitting = units.fitting_units(numbers.min(), numbers.max(), _WAVELENGTHS_UM)
        advice = units.unit_advice(fitting, "header `wavelength [{}]`")
        low, high = _WAVELENGTHS_UM
        wrong = keep & ((micrometres < low) | (micrometres > high))
        if wrong.any():
            found = f"{micrometres[wrong][0]:g} µm in column {column!r}"
            self._table.refuse_rows(wrong, f"{found} is not from {low} to {high:,}. {advice}")
        longest = micrometres[keep].max()
        if longest > _SUSPECT_WAVELENGTH_UM and not units.stated_unit(self._table, column):
            self.warnings.append(f"is {longest:g} in column {column!r} in µm? {advice}")

    def check_values(self, value: Array, sigma: Array, keep: Mask) -> None:
        """Refuse impossible magnitudes in the kept rows, and warn of fluxes over 5σ below zero."""
        if self._channel.quantity == "magnitude":
            magnitude = self._table.numbers(self._column)
            wrong = keep & (np.abs(magnitude) > _MAX_MAGNITUDE)
            if wrong.any():
                found = f"{magnitude[wrong][0]:g} in column {self._column!r}"
                advice = "List it in `fill_values`."
                self._table.refuse_rows(wrong, f"{found} is no magnitude. {advice}")
        negative = keep & (value < -5 * sigma)
        if negative.any():
            self.warnings.append(
                f"{negative.sum():,} flux(es) of {self._name} lie more than 5σ below zero, first "
                f"in {self._table.place(negative.argmax())}. List fill values in `fill_values`."
            )

    def check_upper_limits(self, value: Array, sigma: Array, keep: Mask, limits: Mask) -> None:
        """Warn if dropping the ``limits``, which have a value but no error, can bias the size.

        It cannot if they are few and every kept row is far above the limit of detection.
        """
        if not limits.any():
            return
        total = limits.sum() + keep.sum()
        faintest = (value[keep] / sigma[keep]).min()
        if faintest < _NEAR_LIMIT_SIGMAS or limits.sum() >= _MANY_LIMITS * total:
            self.warnings.append(
                f"{limits.sum():,} of {total:,} rows of {self._name} have a value but no error, as "
                f"upper limits do, and are dropped, first {self._table.place(limits.argmax())}. "
                "The rows that remain are those that noise or rotation made brighter, so the "
                "diameter may be too large. Give every flux with its error as a `flux_density`, "
                "negative ones too, or leave out the channel. If the rows are faulty and not "
                "faint, list them in `exclude_lines`."
            )

    def _from_magnitudes(self, zero_point: float) -> tuple[Array, Array]:
        """Convert magnitudes m to Jy by F = F₀ 10^(−0.4 m) and σ_F = 0.4 ln(10) F σ_m."""
        if self._channel.unit and not _MAGNITUDE.fullmatch(self._channel.unit):
            raise self._channel.fault("unit", "a magnitude has none but `mag`: remove it.")
        for column in [self._column, *error_columns(self._channel)]:
            stated = units.stated_unit(self._table, column)
            if stated and not _MAGNITUDE.fullmatch(stated) and not _ERROR_LABEL.fullmatch(stated):
                raise ThermassimError(
                    f"{self._table.path}: column {column!r} is in {stated!r}, but {self._name} is "
                    "a magnitude. Convert it, or correct `quantity`."
                )
        system = f"{self._channel.unit} {units.stated_unit(self._table, self._column)}"
        if "ab" in system.lower() and not self._channel.zero_point_jy:
            advice = "is required for AB magnitudes, as the filter's own is that of Vega."
            raise self._channel.fault("zero_point_jy", advice)
        magnitude = self._table.numbers(self._column).clip(-200, 200)
        value = zero_point * 10 ** (-0.4 * magnitude)
        errors = [self._table.numbers(column) for column in error_columns(self._channel)]
        sigma = _mean_error(errors or [self._constant_sigma()])
        return value, 0.4 * np.log(10) * value * sigma

    def _from_densities(self, micrometres: Array, with_values: bool) -> tuple[Array, Array]:
        """Convert flux densities to Jy, giving errors without a unit that of the values."""
        table = self._table
        own_units = {column: self._error_unit(column) for column in error_columns(self._channel)}
        unit = self._declared_unit(with_values)
        if unit is None:
            unit = JANSKY
            if with_values and set(own_units.values()) - {None, JANSKY}:
                found = "the file states a unit for the errors, but not for the values"
                raise self._channel.fault("unit", f"is required: {found}.")
            if with_values or not own_units or None in own_units.values():
                self.notes.append(f"{self._name} has no `unit`, and is taken to be in Jy.")
        value = table.numbers(self._column) if with_values else np.full(table.rows, np.nan)
        errors = [
            (own or unit).in_janskys(table.numbers(column), micrometres)
            for column, own in own_units.items()
        ]
        sigma = _mean_error(errors or [unit.in_janskys(self._constant_sigma(), micrometres)])
        return unit.in_janskys(value, micrometres), sigma

    def _constant_sigma(self) -> Array:
        return np.full(self._table.rows, self._channel.sigma, float)

    def _declared_unit(self, with_values: bool) -> FluxUnit | None:
        """Return the unit that the config or the file gives the values, or None if neither does."""
        channel = self._channel
        stated = units.unit_in_name(self._column)
        if with_values:
            stated = units.stated_unit(self._table, self._column)
        text = channel.unit or stated
        if not text:
            return None
        unit = parse_flux_unit(text)
        if unit is None:
            origin = "" if channel.unit else " (as the file states it)"
            found = f"{text!r} is not a unit of flux density{origin}"
            raise channel.fault("unit", f"{found}. Set `unit`, for example {FLUX_EXAMPLES}.")
        in_file = parse_flux_unit(stated) if stated else unit
        if (in_file and in_file != unit) or _MAGNITUDE.fullmatch(stated or ""):
            raise channel.fault(
                "unit", f"{text!r}, but the file states {stated!r}. Correct one of them."
            )
        return unit

    def _error_unit(self, column: str) -> FluxUnit | None:
        """Return the unit that the file states for a column of errors, or None."""
        stated = units.stated_unit(self._table, column)
        if not stated or _ERROR_LABEL.fullmatch(stated):
            return None
        unit = parse_flux_unit(stated)
        if unit is None:
            raise ThermassimError(
                f"{self._table.path}: column {column!r} is in {stated!r}, but it is the error of "
                f"a flux density. Convert it to {FLUX_EXAMPLES}."
            )
        return unit


def _mean_error(errors: list[Array]) -> Array:
    """Return the one column of errors, or the mean size of the upper and the lower error."""
    # The lower of two one-sided errors is often stored with its sign.
    return errors[0] if len(errors) == 1 else np.abs(errors).mean(axis=0)
