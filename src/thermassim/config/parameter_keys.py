"""The config keys that fix a model parameter, give its prior, or span a grid of its values.

The parameters themselves, with their units and physical ranges, are defined in
``thermassim.physics.quantities``.
"""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from thermassim.config.values import (
    TWO,
    NonNegative,
    Number,
    Positive,
    Section,
    SettingError,
    as_list,
    number,
    section_or,
)
from thermassim.physics.quantities import POLE, Quantity

_MAX_GRID_POINTS = 10_000


class StartKeys(Section):
    """The two-level normal distribution from which the ensemble filter draws starting values."""

    mean: Number
    """The starting values are centred on this value, in the parameter's unit."""
    between_simulations: NonNegative = 0.0
    """Each simulation's own centre is drawn around `mean` with this standard deviation, in the
    parameter's unit.
    """
    within_simulation: Positive
    """The members are drawn around their simulation's centre with this standard deviation, in the
    parameter's unit.
    """


_Steps = Annotated[tuple[NonNegative, ...], Field(min_length=1)]
RandomWalk = Annotated[
    _Steps, BeforeValidator(as_list, json_schema_input_type=NonNegative | _Steps)
]


class EstimatedKeys(Section):
    """The prior of an estimated parameter, and how the ensemble filter treats that parameter."""

    bounds: Annotated[tuple[Number, Number], TWO] | None = None
    """The parameter lies within [lower, upper], in its own unit. The prior is uniform between them
    unless `normal` or `log_uniform` is given. With `normal`, the default is the physical range.
    """
    normal: Annotated[tuple[Number, Positive], TWO] | None = None
    """The prior is normal with this [mean, σ], in the parameter's unit. It is truncated at the
    bounds, or wrapped if they span a full circle.
    """
    log_uniform: bool = False
    """If true, the prior is uniform in the parameter's logarithm. This needs positive `bounds`."""
    isotropic: bool | None = None
    """If true, the prior of `pole_latitude` is uniform in its sine, so that the pole is uniform
    over the sky.
    """
    boundary: Literal["clip", "reflect", "wrap"] | None = None
    """The filter brings a member that has crossed a bound back by `clip`, `reflect` or `wrap`. The
    default is `wrap` on a full circle, and otherwise `reflect`.
    """
    circular: bool | None = None
    """If false, the filter updates an angle whose bounds span 360° as a plain number. By default it
    treats such an angle as circular.
    """
    start: StartKeys | None = None
    """The filter draws its members' starting values from this distribution. The default is the
    prior.
    """
    random_walk: RandomWalk | None = None
    """The filter perturbs each member before each update with this standard deviation, in the
    parameter's unit. A list gives one value for each rotation, and its last value repeats. By
    default the steps follow from the prior's width, and shrink from rotation to rotation.
    """

    @model_validator(mode="after")
    def _describes_a_prior(self) -> Self:
        if self.bounds is None and self.normal is None:
            raise SettingError("an estimated parameter needs `bounds` or `normal`")
        if self.bounds and self.bounds[0] >= self.bounds[1]:
            raise SettingError("the lower bound must come first and lie below the upper", "bounds")
        if self.log_uniform and (self.normal or not self.bounds or self.bounds[0] <= 0):
            raise SettingError("needs positive `bounds` and no `normal`", "log_uniform")
        if self.isotropic and (self.normal or self.log_uniform):
            raise SettingError("goes with `bounds` alone", "isotropic")
        return self

    def resolved(self, quantity: Quantity) -> "EstimatedKeys":
        """Return a copy with ``bounds``, ``boundary`` and ``circular`` filled in and checked."""
        if self.isotropic and quantity != POLE["pole_latitude"]:
            raise SettingError("serves `pole_latitude` only: remove it", "isotropic")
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


Parameter = Annotated[float | EstimatedKeys, section_or(EstimatedKeys, number)]


def require_in_range(value: float, quantity: Quantity, *keys: str) -> None:
    """Raise a ``SettingError`` at ``keys`` if a value is outside its physical range."""
    if not quantity.lowest <= value <= quantity.highest:
        unit = "" if quantity.unit == "1" else f" {quantity.unit}"
        raise SettingError(
            f"{value:g} is impossible for the {quantity.label}: "
            f"use {quantity.lowest:g} to {quantity.highest:g}{unit}",
            *keys,
        )


def require_fixable(name: str, value: float, quantity: Quantity, *keys: str) -> None:
    """Check a value's physical range, and refuse the limits at which a surface cannot radiate."""
    require_in_range(value, quantity, *keys)
    if (name.endswith("emissivity") and value == 0) or (name == "view_factor" and value == 1):
        raise SettingError(f"{value:g} leaves the surface no way to radiate", *keys)


class GridKeys(Section):
    """Evenly spaced values of one parameter."""

    start: Number
    """The grid begins at this value, in the parameter's unit."""
    stop: Number
    """The grid goes no further than this value, and includes it if a step lands on it."""
    step: Positive
    """Neighbouring values are this far apart, in the parameter's unit."""

    @model_validator(mode="after")
    def _is_of_usable_size(self) -> Self:
        if self.stop < self.start:
            raise SettingError("must not lie below `start`", "stop")
        if (self.stop - self.start) / self.step >= _MAX_GRID_POINTS:
            raise SettingError(f"gives over {_MAX_GRID_POINTS:,} points; make it larger", "step")
        return self
