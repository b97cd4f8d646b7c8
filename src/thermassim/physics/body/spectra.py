"""The thermal emission of many facets, as the flux density that a telescope reports.

``Passband`` describes the telescope's filter. ``TemperatureBins`` makes the sum over facets cheap,
by evaluating the Planck function once per temperature bin instead of once per facet.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array
from thermassim.physics.constants import FIRST_RADIATION, SECOND_RADIATION

JANSKYS = 1e26 / 2.99792458e14
"""The flux density in Jy of 1 W m-2 µm-1 at 1 µm. At λ µm it is λ² times as large."""
# The width is in ln T. Linear interpolation over it gives the radiance at 4 µm to 3 parts in 10⁴.
_BIN_WIDTH = 0.004
# Colder surfaces are counted at this temperature, in K.
_MIN_TEMPERATURE = 10.0
# The bins reach beyond 5000 K, above which a solution counts as unphysical.
_BIN_TEMPERATURES = _MIN_TEMPERATURE * np.exp(_BIN_WIDTH * np.arange(1600))


@dataclass(frozen=True)
class Passband:
    """A telescope's filter. It reports the weighted sum of F_ν at a set of wavelengths."""

    wavelengths: Array
    """The wavelengths in µm."""
    weights: Array
    reference: float
    """The wavelength in µm at which the flux density is quoted."""

    @classmethod
    def at(cls, wavelength: float) -> "Passband":
        """Return the passband of a monochromatic measurement."""
        return cls(np.array([wavelength]), np.ones(1), wavelength)

    def black_body(self, kelvin: Array) -> Array:
        """Return a black body's radiance in this passband, in Jy per steradian."""
        return black_body_radiances([self], kelvin)[..., 0]


def black_body_radiances(passbands: Sequence[Passband], kelvin: Array) -> Array:
    """Return a black body's radiance in Jy per steradian, (*kelvin.shape, passbands)."""
    wavelengths = np.concatenate([band.wavelengths for band in passbands])
    weights = np.concatenate([band.weights for band in passbands])
    starts = np.cumsum([0, *(band.wavelengths.size for band in passbands[:-1])])
    exponent = (SECOND_RADIATION / np.multiply.outer(kelvin, wavelengths)).clip(max=700)
    terms = FIRST_RADIATION * JANSKYS * weights / wavelengths**3 / np.expm1(exponent)
    return np.asarray(np.add.reduceat(terms, starts, axis=-1))


def all_bin_radiances(passband: Passband, factor: float) -> Array:
    """Return the radiance in Jy per steradian of every bin, at ``factor`` times its temperature."""
    return passband.black_body(factor * _BIN_TEMPERATURES)


class TemperatureBins:
    """An array of temperatures, each split linearly between its two nearest bins in ln T.

    A weighted sum of black-body radiances is then the product of a histogram of the weights
    (``sums`` or ``total``) and the bins' ``radiances``.
    """

    def __init__(self, kelvin: Array) -> None:
        place = np.log(np.maximum(kelvin, _MIN_TEMPERATURE) / _MIN_TEMPERATURE) / _BIN_WIDTH
        lower = place.astype(np.int32)
        self._upper_share = place - lower
        self._first = int(lower.min())
        self._lower = lower - self._first
        self._count = int(self._lower.max()) + 2
        self.span = slice(self._first, self._first + self._count)
        """These are the bins in use, among those of ``all_bin_radiances``."""

    def radiances(self, passbands: Sequence[Passband], factor: float) -> Array:
        """Return the black-body radiance of each bin in Jy per steradian, (bins, passbands).

        Each bin's temperature is multiplied by ``factor`` first.
        """
        return black_body_radiances(passbands, factor * _BIN_TEMPERATURES[self.span])

    def of_each(self, index: tuple[int | np.ndarray, ...], radiances: Array) -> Array:
        """Interpolate the bins' radiances to the indexed temperatures, (chosen, passbands)."""
        lower = self._lower[index]
        below = radiances[lower]
        return below + self._upper_share[index][:, None] * (radiances[lower + 1] - below)

    def sums(self, rows: np.ndarray, weights: Array) -> Array:
        """Return a weighted histogram for each chosen row of temperatures, (rows, bins)."""
        count = len(weights)
        index = self._lower[rows] + self._count * np.arange(count)[:, None]
        return _linear_binning(
            index, self._upper_share[rows], weights, count * self._count
        ).reshape(count, -1)

    def total(self, rows: np.ndarray, weights: Array) -> Array:
        """Return one weighted histogram of all the chosen rows of temperatures, (bins,)."""
        return _linear_binning(self._lower[rows], self._upper_share[rows], weights, self._count)


def _linear_binning(lower: np.ndarray, upper_share: Array, weights: Array, size: int) -> Array:
    """Sum weights into ``size`` bins, giving ``upper_share`` of each to the bin above ``lower``."""
    upper = np.bincount(lower.ravel(), (weights * upper_share).ravel(), size)
    total = np.bincount(lower.ravel(), weights.ravel(), size) - upper
    total[1:] += upper[:-1]
    return np.asarray(total, float)
