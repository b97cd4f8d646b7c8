"""The sections that size the methods."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from thermassim.config.parameter_keys import Grid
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


class Lookup(BaseModel):
    """Beside ``at`` stands one grid, under the name of the parameter that it spans."""

    model_config = ConfigDict(frozen=True, extra="allow")
    __pydantic_extra__: dict[str, Grid] = Field(init=False)

    at: dict[str, Number] = Field(default_factory=dict)

    @property
    def grids(self) -> dict[str, Grid]:
        return self.__pydantic_extra__

    @model_validator(mode="after")
    def _spans_one_parameter(self) -> Self:
        if len(self.grids) > 1:
            raise SettingError("give the grid of one parameter only", list(self.grids)[1])
        return self


class Filter(Section):
    simulations: Jobs = 20
    members: Annotated[Whole, Field(ge=3, le=10_000)] = 50
    rotations: Annotated[Whole, Field(ge=1, le=10_000)] = 20
    profile_noise: Annotated[NonNegative, Field(le=10)] = 1.0


class Smc(Section):
    enabled: bool = True
    runs: Annotated[Whole, Field(ge=2, le=1000)] = 4
    particles: Annotated[Whole, Field(ge=50, le=100_000)] = 500

    @model_validator(mode="before")
    @classmethod
    def _from_switch(cls, given: Any) -> Any:
        return {"enabled": given} if isinstance(given, bool | str) else given


class Uncertain(Section):
    normal: Annotated[tuple[Positive, Positive], TWO]

    @model_validator(mode="after")
    def _stays_positive(self) -> Self:
        if self.normal[1] > self.normal[0] / 3:
            raise SettingError("the standard deviation must be under a third of the mean", "normal")
        return self


Assumed = Annotated[float | Uncertain, BeforeValidator(number_or(Uncertain))]


class Derived(Section):
    grain_density: Assumed = 2420.0
    specific_heat: Assumed = 635.0

    @model_validator(mode="after")
    def _is_in_si_units(self) -> Self:
        for key, unit in (("grain_density", "kg/m³"), ("specific_heat", "J/kg/K")):
            given = getattr(self, key)
            value = given.normal[0] if isinstance(given, Uncertain) else given
            if not 25 <= value <= 25_000:
                raise SettingError(f"{value:g} is impossible: give 25 to 25,000 {unit}", key)
        return self


class Calibration(Section):
    truths: Annotated[Whole, Field(ge=2, le=100_000)] = 200
    jobs: Jobs = 10


class Sweep(Section):
    points: Annotated[Whole, Field(ge=2, le=10_000)] | None = None
    grid: dict[str, Grid] = Field(default_factory=dict)
    jobs: Jobs = 4
