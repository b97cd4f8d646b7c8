"""The sections that fix a parameter or say how it is estimated."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from thermassim.config.values import (
    TWO,
    NonNegative,
    Number,
    Positive,
    Section,
    SettingError,
    number_or,
)
from thermassim.physics.quantities import Quantity

MOST_GRID_POINTS = 10_000


class Start(Section):
    mean: Number
    between_simulations: NonNegative = 0.0
    within_simulation: Positive


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


class Estimated(Section):
    bounds: Annotated[tuple[Number, Number], TWO] | None = None
    normal: Annotated[tuple[Number, Positive], TWO] | None = None
    log_uniform: bool = False
    boundary: Literal["clip", "reflect", "wrap"] | None = None
    circular: bool | None = None
    start: Start | None = None
    random_walk: (
        Annotated[tuple[NonNegative, ...], Field(min_length=1), BeforeValidator(_as_list)] | None
    ) = None

    @model_validator(mode="after")
    def _describes_a_prior(self) -> Self:
        if self.bounds is None and self.normal is None:
            raise SettingError("an estimated parameter needs `bounds` or `normal`")
        if self.bounds and self.bounds[0] >= self.bounds[1]:
            raise SettingError("the lower bound must come first and lie below the upper", "bounds")
        if self.log_uniform and (self.normal or not self.bounds or self.bounds[0] <= 0):
            raise SettingError("needs positive `bounds` and no `normal`", "log_uniform")
        return self

    def resolved(self, quantity: Quantity) -> "Estimated":
        """With bounds and boundary filled in, and checked against the physical range."""
        lower, upper = self.bounds or (quantity.lowest, quantity.highest)
        if quantity.period and self.normal and not self.bounds:
            centre = self.normal[0] % quantity.period
            bounds = (centre - quantity.period / 2, centre + quantity.period / 2)
            update = {"bounds": bounds, "normal": (centre, self.normal[1])}
            return self.model_copy(update=update).resolved(quantity)
        for bound in (lower, upper):
            require_in_range(bound, quantity, "bounds")
        if self.normal and not lower <= self.normal[0] <= upper:
            raise SettingError(f"the mean must lie from {lower:g} to {upper:g}", "normal")
        if quantity.period and upper - lower > quantity.period + 1e-9:
            raise SettingError(f"must span no more than {quantity.period:g}°", "bounds")
        circle = bool(quantity.period) and abs(upper - lower - (quantity.period or 0)) < 1e-9
        if self.circular and not circle:
            raise SettingError("only an azimuth whose bounds span 360° is circular", "circular")
        circular = circle and self.circular is not False
        if circular and self.boundary not in (None, "wrap"):
            raise SettingError("a circular angle wraps; set `circular: false` too", "boundary")
        boundary = self.boundary or ("wrap" if circle else "reflect")
        return self.model_copy(
            update={"bounds": (lower, upper), "boundary": boundary, "circular": circular}
        )


Parameter = Annotated[float | Estimated, BeforeValidator(number_or(Estimated))]


def require_in_range(value: float, quantity: Quantity, *keys: str) -> None:
    if not quantity.lowest <= value <= quantity.highest:
        unit = "" if quantity.unit == "1" else f" {quantity.unit}"
        raise SettingError(
            f"{value:g} is impossible for the {quantity.label}: "
            f"use {quantity.lowest:g} to {quantity.highest:g}{unit}",
            *keys,
        )


def require_fixable(name: str, value: float, quantity: Quantity, *keys: str) -> None:
    """As ``require_in_range``, without the ends at which the surface could not cool."""
    require_in_range(value, quantity, *keys)
    if (name.endswith("emissivity") and value == 0) or (name == "view_factor" and value == 1):
        raise SettingError(f"{value:g} leaves the surface no way to radiate", *keys)


class Grid(Section):
    start: Number
    stop: Number
    step: Positive

    @model_validator(mode="after")
    def _is_of_usable_size(self) -> Self:
        if self.stop < self.start:
            raise SettingError("must not lie below `start`", "stop")
        if (self.stop - self.start) / self.step >= MOST_GRID_POINTS:
            raise SettingError(f"gives over {MOST_GRID_POINTS:,} points; make it larger", "step")
        return self
