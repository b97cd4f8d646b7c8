"""Checks on the best member's fit. Each yields plain sentences for what should not be trusted."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import chdtr, chdtrc

from thermassim.arrays import Array, Indices, Mask
from thermassim.inference.noise.likelihood import Likelihood, Noise

_IMPLAUSIBLE = 1e-3
_SPIKE = 4.5  # in typical residuals
_MOST_SPIKES = 20
_STRAINED = 3.3  # standard deviations: as implausible
_STRONG_AUTOCORRELATION, _ROWS_FOR_AUTOCORRELATION = 0.5, 15


def _misfit_cure(day_hours: float) -> str:
    two_digits = [float(f"{share * day_hours:.2g}") for share in (1 / 96, 1 / 2)]
    bounds = ", ".join(f"{hours:g}" for hours in two_digits)
    return (
        "Add two lines under `parameters`: "
        "`misfit_amplitude: {bounds: [0.02, 5], log_uniform: true}` and "
        f"`misfit_hours: {{bounds: [{bounds}], log_uniform: true}}`."
    )


def are_bad_fits(chi_square: Array | float, rows: Indices | int) -> Mask:
    return np.asarray(~(chdtrc(rows, chi_square) >= _IMPLAUSIBLE))


def bad_fit(chi_square: float, rows: int, spikes: Sequence[int]) -> Iterator[str]:
    """``spikes`` are the lines, if any, that hold most of the misfit."""
    if not are_bad_fits(chi_square, rows):
        return
    fit = f"the model fits the data badly (best χ² {chi_square:.4g} for {rows} values)"
    if spikes:
        noun = "lines" if len(spikes) > 1 else "line"
        numbers = ", ".join(str(line) for line in spikes)
        yield (
            f"{fit}, and most of the misfit lies in {noun} {numbers} of the file. If that is a "
            f"faulty measurement, leave it out with `exclude_lines: {list(spikes)}` under "
            "`observations`."
        )
    else:
        yield (
            f"{fit}, so the intervals are too narrow. Check the geometry, units and `sigma`, free "
            "more parameters, or estimate `model_error`."
        )


def chance_of_so_good_a_fit(chi_square: float, rows: int, fitted: int) -> float:
    return float(chdtr(rows - fitted, chi_square)) if rows > fitted else 1.0


class Residuals:
    """Of one member, parted into the errors that explain them best."""

    def __init__(
        self, likelihood: Likelihood, predicted: Array, noise: Noise, day_hours: float
    ) -> None:
        self._likelihood = likelihood
        self._variance = likelihood.variance(noise)[:, 0]
        calibration, misfit = likelihood.correlated_errors(predicted[:, None], noise)
        self._calibration = calibration[:, 0]
        self._scatter = likelihood.observed - predicted - self._calibration - misfit[:, 0]
        self._cure = "Improve the model." if noise.has_misfit else _misfit_cure(day_hours)

    def spikes(self) -> Indices:
        """The few observations that stand far out from the rest and hold half the misfit."""
        likelihood = self._likelihood
        squares = self._scatter**2 + likelihood.scatter * likelihood.sigma**2
        excess = squares / self._variance - likelihood.rows
        far = np.flatnonzero(excess > _SPIKE**2 * max(1, np.median(excess)))
        few = far.size <= min(_MOST_SPIKES, excess.size / 4)
        return far if few and excess[far].sum() > excess.sum() / 2 else far[:0]

    def strained_calibration(self, channels: Sequence[str]) -> Iterator[str]:
        """Among many rows, χ² does not notice one offset that the stated error rules out."""
        shared = self._likelihood.shared_sigma
        for index, name in enumerate(channels):
            own = (self._likelihood.channel == index) & (shared > 0)
            sigmas = np.mean(self._calibration[own] / shared[own]) if own.any() else 0.0
            if abs(sigmas) > _STRAINED:
                yield (
                    f"the fit needs {name} to be miscalibrated by {abs(sigmas):.1f} times its "
                    "`shared_sigma`. The model misses the curve's shape and pays with its level, "
                    f"so the estimates are biased. {self._cure}"
                )

    def autocorrelation(self, channels: Sequence[str]) -> Iterator[str]:
        likelihood = self._likelihood
        order = likelihood.order
        scaled = (self._scatter / np.sqrt(self._variance))[order]
        for index, name in enumerate(channels):
            own = scaled[likelihood.channel[order] == index]
            # Noise-free data leave smooth residuals far below the errors, which mislead nobody.
            if own.size < _ROWS_FOR_AUTOCORRELATION or own @ own < 1:
                continue
            lag_one = own[1:] @ own[:-1] / (own @ own)
            if lag_one > max(_STRONG_AUTOCORRELATION, 3 / np.sqrt(own.size)):
                cure = self._cure
                if not likelihood.shared_sigma[likelihood.channel == index].any():
                    cure += " Give calibration as `shared_sigma`."
                yield (
                    f"the residuals of {name} are strongly autocorrelated ({lag_one:.2f} between "
                    f"neighbours) but count as independent, so the intervals are too narrow. {cure}"
                )
