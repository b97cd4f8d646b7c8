"""The sections that size the methods."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from thermassim.config.parameter_keys import GridKeys
from thermassim.config.values import (
    TWO,
    NonNegative,
    Number,
    Positive,
    Section,
    SettingError,
    Whole,
    number_or,
)

Jobs = Annotated[Whole, Field(ge=1, le=1000)]


class LookupKeys(BaseModel):
    """Beside ``at`` stands one grid, under the name of the parameter that it spans."""

    model_config = ConfigDict(frozen=True, extra="allow")
    __pydantic_extra__: dict[str, GridKeys] = Field(init=False)

    at: dict[str, Number] = Field(default_factory=dict)
    """The other parameters' values in the lookup. The default is each prior's centre."""

    @property
    def grids(self) -> dict[str, GridKeys]:
        return self.__pydantic_extra__

    @model_validator(mode="after")
    def _spans_one_parameter(self) -> Self:
        if len(self.grids) > 1:
            raise SettingError("give the grid of one parameter only", list(self.grids)[1])
        return self


def switch_as_keys(given: Any) -> Any:
    """``false`` is short for ``{enabled: false}``. From a file it arrives as text."""
    return {"enabled": given} if isinstance(given, bool | str) else given


class Switchable(Section):
    """A method that true or false switches, in place of its keys."""

    @model_validator(mode="before")
    @classmethod
    def _from_switch(cls, given: Any) -> Any:
        return switch_as_keys(given)


class FilterKeys(Switchable):
    enabled: bool = True
    """False runs the sampler alone."""
    simulations: Jobs = 20
    """Independent runs of the filter, whose members are pooled."""
    members: Annotated[Whole, Field(ge=3, le=10_000)] = 50
    """The size of each simulation's ensemble."""
    rotations: Annotated[Whole, Field(ge=1, le=10_000)] = 20
    """Passes over the day's measurements. A timeline is passed once."""
    profile_noise: Annotated[NonNegative, Field(le=10)] = 1.0
    """Noise on each node of the starting profiles, in K. On a timeline the default is 0."""


class SmcKeys(Switchable):
    enabled: bool = True
    """False runs the filter alone."""
    runs: Annotated[Whole, Field(ge=2, le=1000)] = 4
    """Independent runs of the sampler, whose samples are pooled."""
    particles: Annotated[Whole, Field(ge=50, le=100_000)] = 500
    """Samples in each run."""


class UncertainKeys(Section):
    normal: Annotated[tuple[Positive, Positive], TWO]
    """[mean, σ], with σ under a third of the mean."""

    @model_validator(mode="after")
    def _stays_positive(self) -> Self:
        mean, sigma = self.normal
        if sigma > mean / 3:
            raise SettingError("the standard deviation must be under a third of the mean", "normal")
        return self


Assumed = Annotated[float | UncertainKeys, BeforeValidator(number_or(UncertainKeys))]


class DerivedKeys(Section):
    grain_density: Assumed = 2420.0
    """In kg/m³: a number, or {normal: [mean, σ]} to carry its uncertainty along."""
    specific_heat: Assumed = 635.0
    """In J/kg/K: a number, or {normal: [mean, σ]} to carry its uncertainty along."""

    @model_validator(mode="after")
    def _is_in_si_units(self) -> Self:
        for key, unit in (("grain_density", "kg/m³"), ("specific_heat", "J/kg/K")):
            given = getattr(self, key)
            value = given.normal[0] if isinstance(given, UncertainKeys) else given
            if not 25 <= value <= 25_000:
                raise SettingError(f"{value:g} is impossible: give 25 to 25,000 {unit}", key)
        return self


class CalibrationKeys(Section):
    truths: Annotated[Whole, Field(ge=2, le=100_000)] = 200
    """How many truths are drawn from the prior and fitted."""
    jobs: Jobs = 10
    """How many jobs share the truths."""


class SweepKeys(Section):
    points: Annotated[Whole, Field(ge=2, le=10_000)] | None = None
    """Values per parameter, over its bounds or ±3σ. The default gives about 250,000 in all."""
    grid: dict[str, GridKeys] = Field(default_factory=dict)
    """A parameter's own values, in place of `points`."""
    jobs: Jobs = 4
    """How many jobs share the grid."""
