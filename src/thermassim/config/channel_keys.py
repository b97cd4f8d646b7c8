"""The config keys of one measured channel: its quantity, unit, errors and spectral band."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from thermassim.config import value_schemas
from thermassim.config.parameter_keys import Parameter
from thermassim.config.table_keys import TableFileKeys
from thermassim.config.values import (
    TWO,
    Clock,
    Number,
    Positive,
    Section,
    SettingError,
    Text,
    as_list,
    number,
    with_defaults,
)
from thermassim.config.where_keys import WantedValues
from thermassim.io.asteroids.filters import FILTERS
from thermassim.io.units import fitting_units, wavelength_fault

FLUXES = ("flux_density", "magnitude")
"""These quantities are measured of a whole asteroid, and the others of a spot."""
FOR_FLUXES_ONLY = "serves an asteroid's `flux_density` or `magnitude` only: remove it"
_BAND_KEYS = ("band_um", "band_cm1", "throughput")
_FLUX_BAND_KEYS = ("wavelength", *_BAND_KEYS, "filter")


class ThroughputKeys(TableFileKeys):
    """A table of a channel's spectral response. A bare path may stand for the whole section."""

    wavelength: Text = "wavelength"
    """The column that holds the wavelengths or wavenumbers."""
    column: Text = "throughput"
    """The column that holds the channel's response at each wavelength."""
    wavelength_unit: Text | None = None
    """The unit of the `wavelength` column, which may be any length or wavenumber, such as `um`,
    `nm`, `angstrom` or `cm-1`. The default is the file's unit, or else µm.
    """
    per_photon: bool | None = None
    """Set this to true if the curve is a response to photons, as WISE's is, and to false if it is a
    response to energy. It is required for an asteroid, and refused for a spot.
    """
    reference_um: Positive | None = None
    """The wavelength at which an asteroid's flux density is quoted, in µm. Without it, the flux
    density is the mean over the band.
    """
    spectral_index: Annotated[Number, Field(ge=-10, le=10)] | None = None
    """The flux density that is quoted at `reference_um` assumes that F_ν is proportional to ν to
    this power. The default is -2.
    """

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _has_file(self) -> Self:
        self.require_file()
        if self.spectral_index is not None and not self.reference_um:
            raise SettingError("needs `reference_um`", "spectral_index")
        return self


def _looks_like_a_number(given: Any) -> bool:
    """Tell whether a value reads as a number, even with a decimal comma.

    Such a number must be refused, and not be taken for a column's name.
    """
    try:
        float(str(given).replace(",", "."))
    except ValueError:
        return False
    return True


def _uncertainty(given: Any) -> float | tuple[str, ...]:
    """Convert an error to one positive number, or to the names of one or two columns."""
    names = as_list(given)
    if len(names) not in (1, 2) or not all(isinstance(n, str | int | float) for n in names):
        raise SettingError("expected a number, a column name or two column names")
    if not _looks_like_a_number(names[0]):
        return tuple(str(name) for name in names)
    if len(names) > 1 or number(names[0]) <= 0:
        raise SettingError("expected one number above zero, or column names")
    return number(names[0])


Uncertainty = Annotated[
    float | tuple[str, ...],
    BeforeValidator(_uncertainty),
    WithJsonSchema(value_schemas.UNCERTAINTY),
]


def _number_or_column(given: Any) -> float | str:
    if isinstance(given, str) and given and not _looks_like_a_number(given):
        return given
    return number(given)


def _gain_sigma(given: Any) -> float | dict[str, float]:
    """Convert a calibration error to one fraction, or to a fraction by column name."""
    by_column = given if isinstance(given, Mapping) else {"": given}
    sigmas = {str(column): number(sigma) for column, sigma in by_column.items()}
    if not sigmas or not all(0 < sigma <= 1 for sigma in sigmas.values()):
        raise SettingError("expected a share above 0 and up to 1, as 0.05 or {instrument: 0.05}")
    return sigmas if isinstance(given, Mapping) else sigmas[""]


GainSigma = Annotated[
    float | dict[str, float],
    BeforeValidator(_gain_sigma),
    WithJsonSchema(
        {
            "anyOf": [
                value_schemas.NUMBER,
                {"type": "object", "additionalProperties": value_schemas.NUMBER},
            ]
        }
    ),
]
NumberOrColumn = Annotated[
    float | str, BeforeValidator(_number_or_column), WithJsonSchema(value_schemas.TEXT)
]


class ChannelKeys(Section):
    """One measured channel: its quantity, columns, errors and spectral band."""

    quantity: Literal[
        "brightness_temperature", "surface_temperature", "radiance", "flux_density", "magnitude"
    ]
    """What the channel measures. `flux_density` and `magnitude` are for an asteroid, and the others
    for a spot.
    """
    column: Text | None = None
    """The column that holds the values. The default is the channel's name. A row whose cell is
    blank is skipped for this channel only.
    """
    at_local_time: Clock | None = None
    """All values of this channel were measured at this local time, in hours or as HH:MM[:SS]. It
    serves a table that has one column for each local time.
    """
    unit: Text | None = None
    """The unit of the values. A temperature is in `K` or `degC`, a band-integrated radiance in
    `W/m2/sr`, and a mean spectral radiance in `W/m2/sr/um` or `W/m2/sr/cm-1`. A flux density is in
    `Jy`, `mJy`, `W/m2/um` or the like. The default is the file's unit, or else K for a temperature.
    """
    scale: Positive = 1.0
    """The values and their errors are multiplied by this factor, after their conversion to kelvin,
    radiance or flux density.
    """
    sigma: Uncertainty
    """Each row's independent 1σ error, in the values' unit. Give a number, a column, or two columns
    to average. Only a `flux_density` has a default, which is the column `error`.
    """
    shared_sigma: Uncertainty | None = None
    """A 1σ calibration error, in the same forms as `sigma`. All rows are off by the same multiple
    of their value of it. An asteroid takes `gain_sigma` in its place.
    """
    band_um: Annotated[tuple[Positive, Positive], TWO] | None = None
    """The channel responds evenly between these two wavelengths, as [shortest, longest] in µm."""
    band_cm1: Annotated[tuple[Positive, Positive], TWO] | None = None
    """The channel responds evenly between these two wavenumbers, in cm⁻¹."""
    throughput: ThroughputKeys | None = None
    """This table gives the channel's spectral response. Give its path, or a mapping that also names
    its columns.
    """
    emissivity: Parameter | None = None
    """The channel's own emissivity, as a number or a prior. The default is the surface's. Results
    call it `CHANNEL_emissivity`, after the channel's name. An asteroid's channels cannot have one.
    """
    wavelength: NumberOrColumn | None = None
    """The one wavelength at which an asteroid's flux is measured, in µm, in place of a band. Give a
    number or a column. A `flux_density` without any band takes the column `wavelength`.
    """
    filter: Annotated[Text | None, Field(examples=list(FILTERS))] = None
    """The filter through which an asteroid's flux is measured: `wise_w1` to `wise_w4`, or
    `spitzer_irac_ch1` to `spitzer_irac_ch4`. It brings the response curve, the instrument's
    convention and the Vega zero point.
    """
    zero_point_jy: Positive | None = None
    """The flux density of magnitude 0, in Jy. `quantity: magnitude` requires it, unless `filter`
    gives it.
    """
    gain_sigma: GainSigma | None = None
    """The 1σ calibration error of an asteroid's fluxes, as a fraction up to 1. A number gives the
    channel one gain. `{instrument: 0.05}` gives one gain to each value in the column `instrument`.
    """
    where: dict[Text, WantedValues] | None = None
    """Among the rows that `observations` keeps, only those that meet these conditions belong to
    this channel, as in `{band: W3}` or `{tb: {min: 20}}`. The other channels are not affected.
    """

    @model_validator(mode="before")
    @classmethod
    def _with_the_columns_of_delbos_layout(cls, given: Any) -> Any:
        """Give a flux density the columns `error` and `wavelength` of Delbo's files by default."""
        if not isinstance(given, Mapping) or given.get("quantity") != "flux_density":
            return given
        filled = with_defaults(given, sigma="error")
        if all(given.get(key) is None for key in _FLUX_BAND_KEYS):
            filled["wavelength"] = "wavelength"
        return filled

    @model_validator(mode="after")
    def _has_a_band_if_it_needs_one(self) -> Self:
        if self.quantity in FLUXES:
            self._check_a_flux()
        else:
            self._refuse_an_asteroids_keys()
        if self.quantity == "surface_temperature":
            advice = "has no effect on a surface temperature: remove it"
            self.refuse([*_BAND_KEYS, "emissivity"], advice)
            return self
        self.exactly_one(*(_FLUX_BAND_KEYS if self.quantity in FLUXES else _BAND_KEYS))
        if self.band_cm1:
            _check_wavenumbers(*sorted(self.band_cm1))
        if self.band_um:
            _check_wavelengths(*self.band_um)
        return self

    def _check_a_flux(self) -> None:
        if self.at_local_time is not None:
            raise SettingError("a whole asteroid has no local time: remove this", "at_local_time")
        if self.shared_sigma:
            advice = "would scale with the data, and shrink the body: give `gain_sigma`"
            raise SettingError(advice, "shared_sigma")
        if self.emissivity is not None:
            raise SettingError("an asteroid has one, under `parameters`: remove this", "emissivity")
        if self.filter and self.filter not in FILTERS:
            advice = f"choose one of {', '.join(FILTERS)}, or give the curve as `throughput`"
            raise SettingError(f"{self.filter!r} is not known: {advice}", "filter")
        is_magnitude = self.quantity == "magnitude"
        if is_magnitude != bool(self.zero_point_jy or (is_magnitude and self.filter)):
            advice = "goes with `quantity: magnitude`, which needs it or a `filter`"
            raise SettingError(advice, "zero_point_jy")
        if self.throughput and self.throughput.per_photon is None:
            advice = "is required: true for a response to photons, as WISE's, and false for energy"
            raise SettingError(advice, "throughput", "per_photon")
        if isinstance(self.wavelength, float) and not 0.3 <= self.wavelength <= 20_000:
            raise SettingError("give 0.3 to 20,000 µm", "wavelength")

    def _refuse_an_asteroids_keys(self) -> None:
        self.refuse(["wavelength", "filter", "zero_point_jy", "gain_sigma"], FOR_FLUXES_ONLY)
        if self.throughput:
            self.throughput.refuse(["per_photon", "reference_um"], FOR_FLUXES_ONLY, "throughput")


def _check_wavenumbers(low: float, high: float) -> None:
    if low == high or wavelength_fault(1e4 / high, 1e4 / low):
        raise SettingError("give two different wavenumbers, 10 to 20,000", "band_cm1")


def _check_wavelengths(low: float, high: float) -> None:
    if low >= high:
        raise SettingError("the shorter wavelength must come first", "band_um")
    fault = wavelength_fault(low, high)
    if fault:
        fitting = fitting_units(low, high)
        meaning = f" The numbers mean {', or '.join(fitting.values())}." if fitting else ""
        advice = "Give µm, or use `band_cm1` for wavenumbers" if "cm-1" in fitting else "Give µm"
        raise SettingError(f"{fault}{meaning} {advice}", "band_um")
