"""Which parameters an analysis has, which are fixed, and what is believed of the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from thermassim.inference.filter.walk import Walk
from thermassim.inference.priors import Prior
from thermassim.physics.quantities import FEATURES, NOISE, Quantity


@dataclass(frozen=True)
class ParameterSet:
    quantities: Mapping[str, Quantity]
    """Every parameter, in an order that does not depend on the order of the config's keys."""
    fixed: dict[str, float]
    priors: Sequence[Prior]

    @classmethod
    def of(cls, quantities: Mapping[str, Quantity], given: Mapping[str, Any]) -> "ParameterSet":
        ordered = {name: given[name] for name in quantities if name in given}
        priors = [
            Prior(
                name,
                p["bounds"][0],
                p["bounds"][1],
                _pair(p.get("normal")),
                p["log_uniform"],
                quantities[name].period,
            )
            for name, p in ordered.items()
            if isinstance(p, Mapping)
        ]
        return cls(quantities, {n: p for n, p in ordered.items() if isinstance(p, float)}, priors)

    @property
    def free(self) -> list[str]:
        return [prior.name for prior in self.priors]

    @property
    def typical(self) -> dict[str, float]:
        """One value of each."""
        return self.fixed | {prior.name: prior.typical for prior in self.priors}

    @property
    def physical(self) -> list[str]:
        """The estimated parameters that are not levels of noise."""
        return [name for name in self.free if name not in NOISE]

    @property
    def fixed_in_use(self) -> dict[str, float]:
        """Without those of features that are switched off."""
        off = [names for switch, names in FEATURES.items() if self.is_always(switch, 0)]
        return {n: v for n, v in self.fixed.items() if not any(n in names for names in off)}

    def described(self, name: str) -> tuple[str, str]:
        """Its label and unit."""
        return self.quantities[name].label, self.quantities[name].unit

    def is_always(self, name: str, value: float) -> bool:
        return name not in self.quantities or self.fixed.get(name) == value


def _pair(given: Sequence[float] | None) -> tuple[float, float] | None:
    return (given[0], given[1]) if given else None


def walk_of(prior: Prior, given: Mapping[str, Any]) -> Walk:
    start, schedule = given.get("start"), given.get("random_walk")
    draw = start and (start["mean"], start["between_simulations"], start["within_simulation"])
    return Walk(prior, given["boundary"], given["circular"], draw, schedule and tuple(schedule))
