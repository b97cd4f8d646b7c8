"""Problems of 9 to 12 parameters whose evidence and marginal distributions are known."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, stats

from thermassim.inference.priors import Prior, draw
from thermassim.inference.sampler.tempering import sample

LEVELS = np.array([0.025, 0.16, 0.5, 0.84, 0.975])


@dataclass
class Known:
    """A problem as the sampler sees it, with its answers."""

    priors: list
    log_likelihood: object
    log_evidence: float
    cdfs: dict  # by the parameter's row

    def log_prior(self, samples):
        return sum(prior.log_density(row) for prior, row in zip(self.priors, samples, strict=True))


def flat(count, bound):
    return [Prior(f"x{row}", -bound, bound) for row in range(count)]


def tabulated(grid, density):
    """The integral of a density, and its distribution function."""
    sums = integrate.cumulative_trapezoid(density, grid, initial=0)
    return sums[-1], lambda x: np.interp(x, grid, sums / sums[-1])


def normal(x, mean, sigma):
    return -0.5 * ((x - mean) / sigma) ** 2 - np.log(sigma * np.sqrt(2 * np.pi))


def linear(count=12):
    """Strongly correlated: the data fix some directions 100 times better than others."""
    random = np.random.default_rng(0)
    operator = np.geomspace(1, 100, count)[:, None] * stats.ortho_group.rvs(count, 1, random)
    observed = operator @ random.normal(0, 2, count)
    covariance = np.linalg.inv(operator.T @ operator + np.eye(count) / 4)
    means = covariance @ operator.T @ observed
    return Known(
        [Prior(f"x{row}", -50, 50, normal=(0, 2)) for row in range(count)],
        lambda x: normal(operator @ x, observed[:, None], 1).sum(axis=0),
        stats.multivariate_normal(cov=4 * operator @ operator.T + np.eye(count)).logpdf(observed),
        {row: stats.norm(means[row], covariance[row, row] ** 0.5).cdf for row in range(count)},
    )


def bananas(count=10, width=0.3):
    """In each pair, the second parameter follows the square of the first."""

    def log_likelihood(x):
        return (normal(x[::2], 0, 1) + normal(x[1::2], x[::2] ** 2 - 10, width)).sum(axis=0)

    cdfs = dict.fromkeys(range(0, count, 2), stats.norm.cdf)
    return Known(flat(count, 15), log_likelihood, -count * np.log(30), cdfs)


def funnel(count=10, spread=3):
    """Neal's: the first parameter is the logarithm of the others' variance."""

    def log_likelihood(x):
        return normal(x[0], 0, spread) + normal(x[1:], 0, np.exp(x[0] / 2)).sum(axis=0)

    grid = np.linspace(-15, 15, 6001)
    inside = 2 * stats.norm.cdf(15 * np.exp(-grid / 2)) - 1
    mass, cdf = tabulated(grid, stats.norm.pdf(grid, 0, spread) * inside ** (count - 1))
    return Known(flat(count, 15), log_likelihood, np.log(mass) - count * np.log(30), {0: cdf})


def lobes(count=9, narrow=0.3):
    """Of equal mass, one of width 1 and the other ``narrow``."""

    def log_likelihood(x):
        each = normal(x, -2, 1).sum(axis=0), normal(x, 2, narrow).sum(axis=0)
        return np.logaddexp(*each) - np.log(2)

    def cdf(x):
        return (stats.norm.cdf(x, -2, 1) + stats.norm.cdf(x, 2, narrow)) / 2

    cdfs = dict.fromkeys(range(count), cdf)
    return Known(flat(count, 10), log_likelihood, -count * np.log(20), cdfs)


def quantile_error(known, samples):
    """The largest difference between a quantile's level and the true share below it."""
    errors = [cdf(np.quantile(samples[row], LEVELS)) - LEVELS for row, cdf in known.cdfs.items()]
    return np.abs(errors).max()
