"""The three models of the ground: homogeneous, layered, and regolith that compacts with depth.

Each turns parameter values into the heat capacities and conductances of a ``Column``. Depths are
mostly measured in the diurnal skin depth d = Γ/(ρc) √(P/π), at which the daily temperature wave has
fallen to 1/e. Here Γ = √(kρc) is the thermal inertia and P is the length of the solar day.
"""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from thermassim.arrays import Array, Parameters
from thermassim.kernels.arguments import CraterForcing, Modes
from thermassim.physics.ground.column import (
    GRID_SCALE,
    Column,
    Stepper,
    graded_depths,
    share_to_nodes,
)
from thermassim.physics.ground.modes import (
    conduction_eigenmodes,
    modal_crater_stepper,
    modal_stepper,
)
from thermassim.physics.quantities import INERTIA_UNIT, Quantity
from thermassim.physics.sky.forcing import Forcing
from thermassim.physics.surface.facet import Facet

# Skin depth grows with the square root of the period. For a period of n days, the grid's spacing at
# the surface is scaled by the first factor times √n, and its depth by the second times √n.
_SHORT_WAVE, _LONG_WAVE = 20.0, 0.6
Implied = dict[str, tuple[Quantity, Array]]
"""Derived quantities by name, each with its description and its value for every member."""


@dataclass(frozen=True)
class Ground(ABC):
    """The base class of the ground models, which holds the settings of the depth grid.

    The grid has ``nodes`` nodes and reaches down ``skin_depths`` diurnal skin depths, which
    ``Layered`` counts from the top of its base (and it has ``nodes`` in each layer). ``Regolith``
    has its own bottom. Parameter values are passed to each method, as arrays with one value per
    member.
    """

    nodes: int
    skin_depths: float
    day_seconds: float
    grid_scale: float = field(default=GRID_SCALE, kw_only=True)
    least_skin_depths: float = field(default=0.0, kw_only=True)
    """The slowest wave needs this many skin depths. ``Regolith`` reaches at least twice as far."""

    depth_label = ("depth in diurnal skin depths", "1")
    implies: ClassVar[tuple[str, ...]] = ()
    """The names of the quantities that ``implied`` returns."""

    @abstractmethod
    def depths(self, parameters: Parameters) -> Array:
        """Return node depths in the unit of ``depth_label``, (nodes, members) or (nodes, 1)."""

    @abstractmethod
    def column(self, parameters: Parameters) -> Column:
        """Return the heat capacities and conductances of each member's column."""

    def stepper(self, parameters: Parameters, facet: Facet, forcing: Forcing) -> Stepper:
        """Return a function that advances smooth ground through the forcing."""
        return self.column(parameters).stepper(facet, forcing)

    def crater_stepper(
        self, parameters: Parameters, columns: Column, walls: CraterForcing, forcing: Forcing
    ) -> Stepper:
        """Return a function that advances the crater walls' ``columns`` through the forcing."""
        return columns.crater_stepper(walls, forcing)

    def without_truncation(self) -> "Ground":
        """Return the same ground, solved node by node, which is accurate at depth too."""
        return self

    def widened(self, shortest_days: float, longest_days: float) -> "Ground":
        """Return the same ground on a grid that resolves temperature waves of these periods.

        Eclipses need finer cells at the top and seasons need a deeper bottom. Nodes are added, so
        that the spacing grows no faster from cell to cell.
        """
        scale = GRID_SCALE * min(1, _SHORT_WAVE * shortest_days**0.5)
        depth = self.skin_depths * max(1, _LONG_WAVE * longest_days**0.5)
        growth = np.log1p(depth / scale) / np.log1p(self.skin_depths / GRID_SCALE)
        nodes = 1 + round((self.nodes - 1) * growth)
        return replace(
            self, nodes=nodes, skin_depths=depth, grid_scale=scale, least_skin_depths=depth
        )

    def implied(self, parameters: Parameters) -> Implied:
        """Return the derived quantities that are reported beside the parameters."""
        return {}

    def _inertia_column(self, spacing: Array, inertia: Array) -> Column:
        """Build a column from cell thicknesses in skin depths, in which unit only Γ matters."""
        time_scale = np.sqrt(self.day_seconds / np.pi)
        return Column(
            share_to_nodes(spacing * time_scale * inertia), inertia / (spacing * time_scale)
        )


@dataclass(frozen=True)
class _HomogeneousColumn(Ground):
    """A half-space of uniform, constant thermal inertia, solved node by node."""

    def depths(self, parameters: Parameters) -> Array:
        return graded_depths(0.0, self.skin_depths, self.nodes - 1, self.grid_scale)

    def column(self, parameters: Parameters) -> Column:
        spacing = np.diff(self.depths(parameters), axis=0)
        return self._inertia_column(spacing, parameters["thermal_inertia"])


@dataclass(frozen=True)
class Homogeneous(_HomogeneousColumn):
    """A uniform half-space, solved faster in the leading eigenmodes of the conduction operator."""

    def without_truncation(self) -> Ground:
        return _HomogeneousColumn(**vars(self))

    def stepper(self, parameters: Parameters, facet: Facet, forcing: Forcing) -> Stepper:
        return modal_stepper(self._modes(forcing), parameters["thermal_inertia"], facet, forcing)

    def crater_stepper(
        self, parameters: Parameters, columns: Column, walls: CraterForcing, forcing: Forcing
    ) -> Stepper:
        return modal_crater_stepper(
            self._modes(forcing), parameters["thermal_inertia"], walls, forcing
        )

    def _modes(self, forcing: Forcing) -> Modes:
        return conduction_eigenmodes(
            self.nodes, self.skin_depths, forcing.steps_per_day, self.grid_scale
        )


@dataclass(frozen=True)
class Layered(Ground):
    """Uniform layers, such as dust, on top of a uniform base.

    Each layer and the base have ``nodes`` − 1 cells of their own, which stretch with the layer. No
    node ever crosses an interface, so predictions are smooth in every thickness.
    """

    layers: tuple[tuple[str, float], ...] = ()
    """The name and volumetric heat capacity (J m-3 K-1) of each layer, from the top down."""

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
    """The lunar regolith model of Hayne et al. (2017), which compacts with depth.

    The formulas and defaults are taken second-hand, from the program heat1d.

    At depth z and temperature T, for a scale height H and a radiative ratio χ,

        ρ = ρ_deep − (ρ_deep − ρ_surface) exp(−z/H),
        k = [k_deep − (k_deep − k_surface) exp(−z/H)] [1 + χ (T/350 K)³],
        c = c₀ + c₁ T + c₂ T² + c₃ T³ + c₄ T⁴.
    """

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
        density, conductivity = _density_and_conductivity(parameters, depth[:-1] + spacing / 2)
        return Column(
            share_to_nodes(density * spacing),
            conductivity / spacing,
            heat_flow=parameters["heat_flow"],
            radiative=_radiative(parameters),
            specific_heat=_specific_heat_terms(parameters),
        )

    def implied(self, parameters: Parameters) -> Implied:
        """Return the thermal inertia at 273 K, averaged over the top diurnal skin depth.

        That is the layer in which the daily temperature wave falls to 1/e.
        """
        # Newton's method solves ∫ dz/d(z) = 1 for the layer's thickness, where d is the local skin
        # depth. The quadrature's nodes crowd towards the loose top.
        nodes, weights = _gauss_rule()
        skin = self._skin_depth(parameters, np.zeros(1), 273.0)
        for _ in range(4):
            folds = skin * (weights @ (1 / self._skin_depth(parameters, nodes * skin, 273.0)))
            skin = skin + (1 - folds) * self._skin_depth(parameters, skin, 273.0)
        heat_capacity, conductivity = _thermal_properties(parameters, nodes * skin, 273.0)
        mean = weights @ np.sqrt(heat_capacity * conductivity)
        quantity = Quantity("thermal inertia at 273 K", INERTIA_UNIT, 0, np.inf)
        return {self.implies[0]: (quantity, mean)}

    def _skin_depth(self, parameters: Parameters, depth: Array, temperature: float) -> Array:
        """Return the diurnal skin depth in metres of the material at this depth and temperature."""
        heat_capacity, conductivity = _thermal_properties(parameters, depth, temperature)
        return np.sqrt(conductivity / heat_capacity * self.day_seconds / np.pi)


@functools.cache
def _gauss_rule() -> tuple[Array, Array]:
    """Return nodes (16, 1) and weights for integrals over [0, 1], by Gauss-Legendre in √x."""
    x, weights = np.polynomial.legendre.leggauss(16)
    root = (x + 1) / 2
    return root[:, None] ** 2, weights * root


def _density_and_conductivity(parameters: Parameters, depth: Array) -> tuple[Array, Array]:
    """Return the regolith's density and solid conductivity at a depth in metres."""
    loose = np.exp(-depth / parameters["scale_height"])

    def blended(name: str) -> Array:
        return parameters[f"deep_{name}"] * (1 - loose) + parameters[f"surface_{name}"] * loose

    return blended("density"), blended("conductivity")


def _thermal_properties(
    parameters: Parameters, depth: Array, temperature: float
) -> tuple[Array, Array]:
    """Return the regolith's volumetric heat capacity and its total conductivity, in SI units."""
    density, conductivity = _density_and_conductivity(parameters, depth)
    specific_heat = temperature ** np.arange(5) @ _specific_heat_terms(parameters)
    return density * specific_heat, conductivity * (1 + _radiative(parameters) * temperature**3)


def _radiative(parameters: Parameters) -> Array:
    return parameters["radiative_ratio"] / 350.0**3


def _specific_heat_terms(parameters: Parameters) -> Array:
    return np.array([parameters[f"specific_heat_{power}"] for power in range(5)])
