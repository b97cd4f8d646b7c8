"""The config sections of the methods: filter, sampler, lookup, derived values and studies."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from thermassim.config.parameter_keys import GridKeys
from thermassim.config.values import (
    TWO,
    NonNegative,
    Number,
    Positive,
    Section,
    SettingError,
    Whole,
    number,
    section_or,
)

Jobs = Annotated[Whole, Field(ge=1, le=1000)]


class LookupKeys(BaseModel):
    """The ``lookup`` section, which holds ``at`` and at most one grid under a parameter's name."""

    model_config = ConfigDict(frozen=True, extra="allow")
    __pydantic_extra__: dict[str, GridKeys] = Field(init=False)

    at: dict[str, Number] = Field(default_factory=dict)
    """The lookup table is computed with the other parameters at these values. The default is a
    parameter's fixed value, or the centre of its prior.
    """

    @property
    def grids(self) -> dict[str, GridKeys]:
        """The grid that the user gave, if any, by the name of its parameter."""
        return self.__pydantic_extra__

    @model_validator(mode="before")
    @classmethod
    def _without_unset_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        return {key: value for key, value in given.items() if value is not None}

    @model_validator(mode="after")
    def _spans_one_parameter(self) -> Self:
        if len(self.grids) > 1:
            raise SettingError("give the grid of one parameter only", list(self.grids)[1])
        return self


def switch_as_keys(given: Any) -> Any:
    """Expand the shorthand ``false`` to ``{enabled: false}``, whether it is a boolean or text."""
    return {"enabled": given} if isinstance(given, bool | str) else given


class Switchable(Section):
    """A method's section, which may also be written as a bare ``true`` or ``false``."""

    @model_validator(mode="before")
    @classmethod
    def _from_switch(cls, given: Any) -> Any:
        return switch_as_keys(given)


class FilterKeys(Switchable):
    """The ``filter`` section, which sizes the ensemble square root filter."""

    enabled: bool = True
    """If false, the filter is switched off and the sampler runs alone."""
    simulations: Jobs = 20
    """The number of independent runs of the filter. The members of all runs are pooled."""
    members: Annotated[Whole, Field(ge=3, le=10_000)] = 50
    """The number of members in each simulation's ensemble."""
    rotations: Annotated[Whole, Field(ge=1, le=10_000)] = 20
    """The number of passes over the day's measurements. A timeline is passed once."""
    profile_noise: Annotated[NonNegative, Field(le=10)] = 1.0
    """Noise of this standard deviation, in K, is added to each node of the starting temperature
    profiles. On a timeline the default is 0.
    """


class SmcKeys(Switchable):
    """The ``smc`` section, which sizes the Bayesian sampler."""

    enabled: bool = True
    """If false, the sampler is switched off and the filter runs alone."""
    runs: Annotated[Whole, Field(ge=2, le=1000)] = 4
    """The number of independent runs of the sampler. The samples of all runs are pooled."""
    particles: Annotated[Whole, Field(ge=50, le=100_000)] = 500
    """The number of posterior samples from each run."""


class UncertainKeys(Section):
    """A material property that is given with its uncertainty."""

    normal: Annotated[tuple[Positive, Positive], TWO]
    """The property is normally distributed with this [mean, σ], in its own unit. σ may be a third
    of the mean at most.
    """

    @model_validator(mode="after")
    def _stays_positive(self) -> Self:
        mean, sigma = self.normal
        if sigma > mean / 3:
            raise SettingError("the standard deviation must be under a third of the mean", "normal")
        return self


_NumberOrNormal = Annotated[float | UncertainKeys, section_or(UncertainKeys, number)]


class DerivedKeys(Section):
    """The ``derived`` section, whose properties turn thermal inertia into other quantities."""

    grain_density: _NumberOrNormal = 2420.0
    """The assumed density of the grains, in kg/m³. Give a number, or `{normal: [mean, σ]}` to
    propagate its uncertainty.
    """
    specific_heat: _NumberOrNormal = 635.0
    """The assumed specific heat capacity, in J/kg/K. Give a number, or `{normal: [mean, σ]}` to
    propagate its uncertainty.
    """

    @model_validator(mode="after")
    def _is_in_si_units(self) -> Self:
        for key, unit in (("grain_density", "kg/m³"), ("specific_heat", "J/kg/K")):
            given = getattr(self, key)
            value = given.normal[0] if isinstance(given, UncertainKeys) else given
            if not 25 <= value <= 25_000:
                raise SettingError(f"{value:g} is impossible: give 25 to 25,000 {unit}", key)
        return self


class CalibrationKeys(Section):
    """The ``calibration`` section, which sizes the test of the credible intervals' coverage."""

    truths: Annotated[Whole, Field(ge=2, le=100_000)] = 200
    """The number of sets of true parameters that are drawn from the prior. Data are generated from
    each set and then fitted.
    """
    jobs: Jobs = 10
    """The number of jobs that share the truths."""


class SweepKeys(Section):
    """The ``sweep`` section, which sets the grid on which the fit is evaluated."""

    points: Annotated[Whole, Field(ge=2, le=10_000)] | None = None
    """The number of values of each estimated parameter, over its bounds or over ±3σ of a normal
    prior. The default gives about 250,000 grid points in all, with at most 401 for one parameter.
    """
    grid: dict[str, GridKeys] = Field(default_factory=dict)
    """A parameter that is named here takes the values of its own grid, in place of `points`. A
    sweep may have up to 10¹⁰ points in all.
    """
    jobs: Jobs = 4
    """The number of jobs that share the grid."""
