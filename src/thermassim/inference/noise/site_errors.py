"""The noise model of ``likelihood`` for many sites at once, without a smooth misfit."""

from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Indices, Mask


@dataclass(frozen=True)
class SiteErrors:
    """Arrays are (sites, rows). Where a row is not ``used``, the others hold zeros."""

    used: Mask
    observed: Array
    sigma: Array
    per_kelvin: Array
    shared: Array
    """(sites, channels with a shared error, rows)."""

    def take(self, sites: Indices) -> "SiteErrors":
        return SiteErrors(*(values[sites] for values in vars(self).values()))

    def sigma_with(self, model_error: Array) -> Array:
        """For model errors (sites, members or 1): (sites, members or 1, rows)."""
        added = self.per_kelvin[:, None] * model_error[..., None]
        return np.sqrt(np.where(self.used, self.sigma**2, 1)[:, None] + added**2)

    def standardised(self, residual: Array, model_error: Array) -> tuple[Array, Array]:
        """Residuals (sites, members, rows) of unit variance, and the log of 2π × the covariance's
        determinant. The first is linear in the residuals.
        """
        sigma = self.sigma_with(model_error)
        residual = residual / sigma
        rows = self.used.sum(axis=1, keepdims=True)
        log_volume = 2 * np.log(sigma).sum(axis=2) + rows * np.log(2 * np.pi)
        for shared in self.shared.swapaxes(0, 1):  # the calibration's error shortens it along this
            direction = shared[:, None] / sigma
            stretch = np.sqrt(1 + (direction**2).sum(axis=2))
            along = (direction * residual).sum(axis=2) / (stretch * (stretch + 1))
            residual = residual - direction * along[..., None]
            log_volume = log_volume + 2 * np.log(stretch)
        return residual, log_volume
