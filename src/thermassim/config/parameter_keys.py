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


class StartKeys(Section):
    mean: Number
    """The centre of the starting values."""
    between_simulations: NonNegative = 0.0
    """σ of each simulation's own centre around `mean`."""
    within_simulation: Positive
    """σ of the members around their simulation's centre."""


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


_Steps = Annotated[tuple[NonNegative, ...], Field(min_length=1)]
RandomWalk = Annotated[
    _Steps, BeforeValidator(_as_list, json_schema_input_type=NonNegative | _Steps)
]


class EstimatedKeys(Section):
    bounds: Annotated[tuple[Number, Number], TWO] | None = None
    """[lower, upper]. Without `normal`, the prior is uniform between them."""
    normal: Annotated[tuple[Number, Positive], TWO] | None = None
    """[mean, σ]: a normal prior, cut at the bounds, or wrapped if they close the circle."""
    log_uniform: bool = False
    """Whether the prior is uniform in the logarithm."""
    boundary: Literal["clip", "reflect", "wrap"] | None = None
    """Filter only: what a bound does to members. By default it reflects; a circle wraps."""
    circular: bool | None = None
    """Filter only: false updates an azimuth that spans 360° as a plain number."""
    start: StartKeys | None = None
    """Filter only: where the members start. The default is the prior."""
    random_walk: RandomWalk | None = None
    """Filter only: σ of the step before each update; or a list by rotation."""

    @model_validator(mode="after")
    def _describes_a_prior(self) -> Self:
        if self.bounds is None and self.normal is None:
            raise SettingError("an estimated parameter needs `bounds` or `normal`")
        if self.bounds and self.bounds[0] >= self.bounds[1]:
            raise SettingError("the lower bound must come first and lie below the upper", "bounds")
        if self.log_uniform and (self.normal or not self.bounds or self.bounds[0] <= 0):
            raise SettingError("needs positive `bounds` and no `normal`", "log_uniform")
        return self

    def resolved(self, quantity: Quantity) -> "EstimatedKeys":
        """With bounds and boundary filled in, and checked against the physical range."""
        if quantity.period and self.normal and not self.bounds:
            mean, sigma = self.normal
            centre = mean % quantity.period
            bounds = (centre - quantity.period / 2, centre + quantity.period / 2)
            centred = self.model_copy(update={"bounds": bounds, "normal": (centre, sigma)})
            return centred.resolved(quantity)
        lower, upper = self.bounds or (quantity.lowest, quantity.highest)
        self._check_bounds(lower, upper, quantity)
        full_circle = quantity.period is not None and abs(upper - lower - quantity.period) < 1e-9
        circular = self._is_circular(full_circle)
        boundary = self.boundary or ("wrap" if full_circle else "reflect")
        return self.model_copy(
            update={"bounds": (lower, upper), "boundary": boundary, "circular": circular}
        )

    def _check_bounds(self, lower: float, upper: float, quantity: Quantity) -> None:
        for bound in (lower, upper):
            require_in_range(bound, quantity, "bounds")
        if self.normal and not lower <= self.normal[0] <= upper:
            raise SettingError(f"the mean must lie from {lower:g} to {upper:g}", "normal")
        if quantity.period and upper - lower > quantity.period + 1e-9:
            raise SettingError(f"must span no more than {quantity.period:g}°", "bounds")

    def _is_circular(self, full_circle: bool) -> bool:
        if self.circular and not full_circle:
            raise SettingError("only an azimuth whose bounds span 360° is circular", "circular")
        if self.circular is False or not full_circle:
            return False
        if self.boundary not in (None, "wrap"):
            raise SettingError("a circular angle wraps; set `circular: false` too", "boundary")
        return True


Parameter = Annotated[float | EstimatedKeys, BeforeValidator(number_or(EstimatedKeys))]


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


class GridKeys(Section):
    start: Number
    """The first value."""
    stop: Number
    """The upper end."""
    step: Positive
    """The distance between values."""

    @model_validator(mode="after")
    def _is_of_usable_size(self) -> Self:
        if self.stop < self.start:
            raise SettingError("must not lie below `start`", "stop")
        if (self.stop - self.start) / self.step >= MOST_GRID_POINTS:
            raise SettingError(f"gives over {MOST_GRID_POINTS:,} points; make it larger", "step")
        return self
