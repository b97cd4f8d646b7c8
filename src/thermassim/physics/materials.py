"""Empirical laws of meteorite conductivity against porosity, solved with Γ² = k ρ (1 - φ) c."""

from collections.abc import Callable

import numpy as np

from thermassim.arrays import Array

_FLYNN_CONDUCTIVITY = 0.11  # W m-1 K-1
_HENKE_CONDUCTIVITY, _HENKE_POROSITY = 4.3, 0.08


def _flynn(product: Array) -> Array:
    """k = 0.11 (1 - φ)/φ, a quadratic in φ."""
    middle = 1 + product / (2 * _FLYNN_CONDUCTIVITY)
    return 1 / (middle + np.sqrt(middle**2 - 1))


def _henke(product: Array) -> Array:
    """k = 4.3 exp(-φ/0.08). The root is negative where even solid rock conducts too little."""
    scaled = product / (_HENKE_CONDUCTIVITY * _HENKE_POROSITY) * np.exp(1 / _HENKE_POROSITY)
    return 1 - _HENKE_POROSITY * _lambert_w(scaled)


def _lambert_w(x: Array) -> Array:
    """w with w exp(w) = x > 0. Importing scipy for it would take longer than the whole job."""
    w = np.log1p(x)
    for _ in range(6):  # Newton's method on w + ln w, which ends at rounding for any x
        w = w * (1 + np.log(x / w)) / (1 + w)
    return w


LAWS: dict[str, Callable[[Array], Array]] = {"flynn": _flynn, "henke": _henke}
"""Porosity from k (1 - φ)."""


def porosity_and_conductivity(
    law: str, thermal_inertia: Array, grain_density: Array | float, specific_heat: Array | float
) -> tuple[Array, Array]:
    product = thermal_inertia**2 / (grain_density * specific_heat)
    porosity = LAWS[law](product)
    return porosity, product / (1 - porosity)
