"""The ground models. Each turns parameters into a column and a way to step it."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from thermassim.arrays import Array, Parameters
from thermassim.kernels.arguments import Modes, Walls
from thermassim.physics.ground.column import (
    GRID_SCALE,
    Column,
    Stepper,
    graded_depths,
    share_to_nodes,
)
from thermassim.physics.ground.modes import modal_crater_stepper, modal_stepper, modes_of
from thermassim.physics.quantities import INERTIA_UNIT, Quantity
from thermassim.physics.sky.skies import Forcing
from thermassim.physics.surface.facet import Facet

# Over the root of the period in days: the surface cell and the depth, against the daily wave's.
_SHORT_WAVE, _LONG_WAVE = 20.0, 0.6
Implied = dict[str, tuple[Quantity, Array]]


@dataclass(frozen=True)
class Ground(ABC):
    nodes: int
    skin_depths: float
    day_seconds: float
    grid_scale: float = field(default=GRID_SCALE, kw_only=True)
    least_skin_depths: float = field(default=0.0, kw_only=True)
    """How deep the slowest wave needs the ground to be, whatever its parameters say."""

    depth_label = ("depth in diurnal skin depths", "1")
    implies: ClassVar[tuple[str, ...]] = ()
    """The names in ``implied``."""

    @abstractmethod
    def depths(self, parameters: Parameters) -> Array:
        """Node depths as ``depth_label`` says, (nodes, members) or (nodes, 1)."""

    @abstractmethod
    def column(self, parameters: Parameters) -> Column: ...

    def stepper(self, parameters: Parameters, facet: Facet, forcing: Forcing) -> Stepper:
        return self.column(parameters).stepper(facet, forcing)

    def crater_stepper(
        self, parameters: Parameters, columns: Column, walls: Walls, forcing: Forcing
    ) -> Stepper:
        return columns.crater_stepper(walls, forcing)

    def in_full(self) -> "Ground":
        """Without any shortcut that is true at the surface alone."""
        return self

    def widened(self, shortest_days: float, longest_days: float) -> "Ground":
        """For waves of these periods. Nodes are added, so that cells grow no faster than before."""
        scale = GRID_SCALE * min(1, _SHORT_WAVE * shortest_days**0.5)
        depth = self.skin_depths * max(1, _LONG_WAVE * longest_days**0.5)
        growth = np.log1p(depth / scale) / np.log1p(self.skin_depths / GRID_SCALE)
        nodes = 1 + round((self.nodes - 1) * growth)
        return replace(
            self, nodes=nodes, skin_depths=depth, grid_scale=scale, least_skin_depths=depth
        )

    def implied(self, parameters: Parameters) -> Implied:
        """Quantities worth reporting that follow from the parameters."""
        return {}

    def _inertia_column(self, spacing: Array, inertia: Array) -> Column:
        """Cells ``spacing`` skin depths thick: in that unit, Γ is the only material property."""
        time_scale = np.sqrt(self.day_seconds / np.pi)
        return Column(
            share_to_nodes(spacing * time_scale * inertia), inertia / (spacing * time_scale)
        )


@dataclass(frozen=True)
class HomogeneousColumn(Ground):
    def depths(self, parameters: Parameters) -> Array:
        return graded_depths(0.0, self.skin_depths, self.nodes - 1, self.grid_scale)

    def column(self, parameters: Parameters) -> Column:
        spacing = np.diff(self.depths(parameters), axis=0)
        return self._inertia_column(spacing, parameters["thermal_inertia"])


@dataclass(frozen=True)
class Homogeneous(HomogeneousColumn):
    """The same, stepped in its leading modes."""

    def in_full(self) -> Ground:
        return HomogeneousColumn(**vars(self))

    def stepper(self, parameters: Parameters, facet: Facet, forcing: Forcing) -> Stepper:
        return modal_stepper(self._modes(forcing), parameters["thermal_inertia"], facet, forcing)

    def crater_stepper(
        self, parameters: Parameters, columns: Column, walls: Walls, forcing: Forcing
    ) -> Stepper:
        return modal_crater_stepper(
            self._modes(forcing), parameters["thermal_inertia"], walls, forcing
        )

    def _modes(self, forcing: Forcing) -> Modes:
        return modes_of(self.nodes, self.skin_depths, forcing.steps_per_day, self.grid_scale)


@dataclass(frozen=True)
class Layered(Ground):
    """Layers over a base. Each has nodes - 1 cells of its own, which stretch with it.

    No node ever crosses an interface, so predictions are smooth in every thickness.
    """

    layers: tuple[tuple[str, float], ...] = ()
    """Name and volumetric heat capacity (J m-3 K-1), top first."""

    def depths(self, parameters: Parameters) -> Array:
        top = np.zeros_like(parameters["thermal_inertia"])
        parts = [top[None]]
        for name, heat_capacity in self.layers:
            inertia = parameters[f"{name}_thermal_inertia"]
            skin_depth = inertia / heat_capacity * np.sqrt(self.day_seconds / np.pi)
            bottom = top + parameters[f"{name}_thickness"] / skin_depth
            parts.append(graded_depths(top, bottom, self.nodes - 1, self.grid_scale)[1:])
            top = bottom
        base = graded_depths(top, top + self.skin_depths, self.nodes - 1, self.grid_scale)
        parts.append(base[1:])
        return np.vstack(parts)

    def column(self, parameters: Parameters) -> Column:
        names = [f"{name}_thermal_inertia" for name, _ in self.layers] + ["thermal_inertia"]
        inertia = np.repeat([parameters[name] for name in names], self.nodes - 1, axis=0)
        return self._inertia_column(np.diff(self.depths(parameters), axis=0), inertia)


@dataclass(frozen=True)
class Regolith(Ground):
    """The compacting, radiatively conducting regolith of Hayne et al. (2017)."""

    depth_label = ("depth", "m")
    implies = ("thermal_inertia_273k",)

    def depths(self, parameters: Parameters) -> Array:
        skin_depth = self._skin_depth(parameters, np.zeros(1), 200.0)
        # Compacted ground carries a wave about twice as deep as the surface's would.
        bottom = np.maximum(parameters["bottom_depth"] / skin_depth, 2 * self.least_skin_depths)
        return graded_depths(0.0, bottom, self.nodes - 1, self.grid_scale) * skin_depth

    def column(self, parameters: Parameters) -> Column:
        depth = self.depths(parameters)
        spacing = np.diff(depth, axis=0)
        density, conductivity = _compacted(parameters, depth[:-1] + spacing / 2)
        return Column(
            share_to_nodes(density * spacing),
            conductivity / spacing,
            heat_flow=parameters["heat_flow"],
            radiative=_radiative(parameters),
            specific_heat=_specific_heat_terms(parameters),
        )

    def implied(self, parameters: Parameters) -> Implied:
        """Γ at 273 K, averaged over the diurnal skin: the layer in which the wave falls to 1/e."""
        # Newton's method on ∫ dz/d(z) = 1, with Gauss nodes that crowd towards the loose top.
        nodes, weights = _gauss_rule()
        skin = self._skin_depth(parameters, np.zeros(1), 273.0)
        for _ in range(4):
            folds = skin * (weights @ (1 / self._skin_depth(parameters, nodes * skin, 273.0)))
            skin = skin + (1 - folds) * self._skin_depth(parameters, skin, 273.0)
        heat_capacity, conductivity = _at(parameters, nodes * skin, 273.0)
        mean = weights @ np.sqrt(heat_capacity * conductivity)
        quantity = Quantity("thermal inertia at 273 K", INERTIA_UNIT, 0, np.inf)
        return {self.implies[0]: (quantity, mean)}

    def _skin_depth(self, parameters: Parameters, depth: Array, temperature: float) -> Array:
        heat_capacity, conductivity = _at(parameters, depth, temperature)
        return np.sqrt(conductivity / heat_capacity * self.day_seconds / np.pi)


@functools.cache
def _gauss_rule() -> tuple[Array, Array]:
    """On [0, 1], as the squares of Gauss-Legendre nodes, (nodes, 1), and their weights."""
    x, weights = np.polynomial.legendre.leggauss(16)
    root = (x + 1) / 2
    return root[:, None] ** 2, weights * root


def _compacted(parameters: Parameters, depth: Array) -> tuple[Array, Array]:
    """Density and solid conductivity at a depth in metres."""
    loose = np.exp(-depth / parameters["scale_height"])

    def blended(name: str) -> Array:
        return parameters[f"deep_{name}"] * (1 - loose) + parameters[f"surface_{name}"] * loose

    return blended("density"), blended("conductivity")


def _at(parameters: Parameters, depth: Array, temperature: float) -> tuple[Array, Array]:
    """Volumetric heat capacity and total conductivity."""
    density, conductivity = _compacted(parameters, depth)
    specific_heat = temperature ** np.arange(5) @ _specific_heat_terms(parameters)
    return density * specific_heat, conductivity * (1 + _radiative(parameters) * temperature**3)


def _radiative(parameters: Parameters) -> Array:
    return parameters["radiative_ratio"] / 350.0**3


def _specific_heat_terms(parameters: Parameters) -> Array:
    return np.array([parameters[f"specific_heat_{power}"] for power in range(5)])
