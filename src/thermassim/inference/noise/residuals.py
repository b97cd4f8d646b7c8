"""Goodness-of-fit tests on the residuals of the best-fitting model.

They test χ² and look for outliers, for implausible calibration offsets and for autocorrelation.
Their warnings tell the user what to change in the config.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from thermassim.arrays import Array, Indices, Mask
from thermassim.inference.noise.likelihood import Likelihood, Noise
from thermassim.inference.statistics import chi_square_p_value

_SIGNIFICANCE = 1e-3  # A χ² with a smaller p-value marks a bad fit.
_OUTLIER_SIGMAS = 4.5  # An outlier is this many times larger than a typical residual.
_MAX_OUTLIERS = 20
_CALIBRATION_SIGMAS = 3.3  # A normal deviate beyond this also has a probability of 1e-3.
_STRONG_AUTOCORRELATION, _ROWS_FOR_AUTOCORRELATION = 0.5, 15


def _misfit_advice(day_hours: float) -> str:
    """Suggest config lines that add a smooth misfit, with time scales that suit the day."""
    two_digits = [float(f"{share * day_hours:.2g}") for share in (1 / 96, 1 / 2)]
    bounds = ", ".join(f"{hours:g}" for hours in two_digits)
    return (
        "Add two lines under `parameters`: "
        "`misfit_amplitude: {bounds: [0.02, 5], log_uniform: true}` and "
        f"`misfit_hours: {{bounds: [{bounds}], log_uniform: true}}`."
    )


def are_bad_fits(chi_square: Array | float, rows: Indices | int) -> Mask:
    """Return whether each χ², of ``rows`` degrees of freedom, is NaN or has a p-value < 0.001."""
    return np.asarray(~(chi_square_p_value(chi_square, rows) >= _SIGNIFICANCE))


def bad_fit_warnings(chi_square: float, rows: int, outliers: Sequence[int]) -> Iterator[str]:
    """Yield a warning if χ² is too large.

    ``outliers`` are the line numbers in the data file, if any, that cause most of the misfit.
    """
    if not are_bad_fits(chi_square, rows):
        return
    fit = f"the model fits the data badly (best χ² {chi_square:.4g} for {rows} values)"
    if outliers:
        noun = "lines" if len(outliers) > 1 else "line"
        numbers = ", ".join(str(line) for line in outliers)
        yield (
            f"{fit}, and most of the misfit lies in {noun} {numbers} of the file. If that is a "
            f"faulty measurement, leave it out with `exclude_lines: {list(outliers)}` under "
            "`observations`."
        )
    else:
        yield (
            f"{fit}, so the intervals are too narrow. Check the geometry, units and `sigma`, free "
            "more parameters, or estimate `model_error`."
        )


def chi_square_lower_tail(chi_square: float, rows: int, fitted: int) -> float:
    """Return the probability of a χ² this small, with rows − fitted degrees of freedom."""
    return 1 - float(chi_square_p_value(chi_square, rows - fitted)) if rows > fitted else 1.0


class Residuals:
    """The residuals of one model, split into calibration error, smooth misfit and scatter.

    ``predicted`` has the shape (observations,). The first two parts take their most probable
    values, and the scatter is what remains.
    """

    def __init__(
        self, likelihood: Likelihood, predicted: Array, noise: Noise, day_hours: float
    ) -> None:
        self._likelihood = likelihood
        self._variance = likelihood.variance(noise)[:, 0]
        calibration, misfit = likelihood.correlated_errors(predicted[:, None], noise)
        self._calibration = calibration[:, 0]
        self._scatter = likelihood.observed - predicted - self._calibration - misfit[:, 0]
        self._advice = "Improve the model." if noise.has_misfit else _misfit_advice(day_hours)

    def outliers(self) -> Indices:
        """Return the indices of a few observations that stand far out and cause half the excess χ².

        The result is empty if the misfit is spread over many observations.
        """
        likelihood = self._likelihood
        squares = self._scatter**2 + likelihood.scatter * likelihood.sigma**2
        excess = squares / self._variance - likelihood.rows
        far = np.flatnonzero(excess > _OUTLIER_SIGMAS**2 * max(1, np.median(excess)))
        few = far.size <= min(_MAX_OUTLIERS, excess.size / 4)
        return far if few and excess[far].sum() > excess.sum() / 2 else far[:0]

    def calibration_warnings(self, channels: Sequence[str]) -> Iterator[str]:
        """Warn of each channel whose fitted calibration offset is far beyond its ``shared_sigma``.

        The χ² of many rows does not reveal a single implausible offset.
        """
        shared = self._likelihood.shared_sigma
        for index, name in enumerate(channels):
            own = (self._likelihood.channel == index) & (shared > 0)
            sigmas = np.mean(self._calibration[own] / shared[own]) if own.any() else 0.0
            if abs(sigmas) > _CALIBRATION_SIGMAS:
                yield (
                    f"the fit needs {name} to be miscalibrated by {abs(sigmas):.1f} times its "
                    "`shared_sigma`. The model misses the curve's shape and pays with its level, "
                    f"so the estimates are biased. {self._advice}"
                )

    def autocorrelation_warnings(self, channels: Sequence[str]) -> Iterator[str]:
        """Warn of each channel whose scatter e has a strong lag-1 autocorrelation.

        The statistic is Σ eᵢ eᵢ₊₁ / Σ eᵢ², and it must exceed both 0.5 and 3/√n for n rows.
        """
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
                advice = self._advice
                if not likelihood.shared_sigma[likelihood.channel == index].any():
                    advice += " Give calibration as `shared_sigma`."
                yield (
                    f"the residuals of {name} are strongly autocorrelated ({lag_one:.2f} between "
                    "neighbours) but count as independent, so the intervals are too narrow. "
                    f"{advice}"
                )
