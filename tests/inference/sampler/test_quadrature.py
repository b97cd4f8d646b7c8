"""Adaptive cubature agrees with theory and with a fine grid on posteriors of few parameters."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from thermassim.inference.noise.likelihood import Likelihood, Noise, Scores
from thermassim.inference.priors import Prior
from thermassim.inference.sampler.cubature import SHIFTS, integrate


def integrated(priors, residuals, sites=1, members=500, seed=1):
    """``residuals`` takes sites and samples, and gives (rows, points) in standard deviations."""

    def score(site, samples):
        scaled = np.array(residuals(site, samples))
        chi_square = np.nan_to_num((scaled**2).sum(axis=0), nan=np.inf)
        return Scores(-chi_square / 2, chi_square, scaled.T)

    shifts = np.random.default_rng(seed).random((sites, SHIFTS))
    return integrate(priors, score, shifts, members, 10)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_linear_gaussian_problem_has_its_exact_posterior_and_evidence(size):
    operator = np.array([[1, 1, 0.2], [1, 0.6, -0.5], [0.3, -0.4, 1], [0, 0.5, 0.5]])[:, :size]
    observed = operator @ [0.7, -0.4, 1.1][:size]
    priors = [Prior(name, -50, 50, normal=(0, 2)) for name in "abc"[:size]]
    found = integrated(priors, lambda _, x: (operator @ x - observed[:, None]) / 0.05, 30, 2000)
    covariance = np.linalg.inv(operator.T @ operator / 0.05**2 + np.eye(size) / 4)
    centre, sigma = covariance @ operator.T @ observed / 0.05**2, np.diag(covariance) ** 0.5
    points = [0.025, 0.5, 0.975]
    scaled = (np.quantile(found.samples, points, axis=2) - centre[:, None]) / sigma[:, None]
    error = scaled - stats.norm.ppf(points)[:, None, None]
    assert np.abs(error.mean(axis=2)).max() < 0.03  # over the sites
    assert error.std(axis=2).max() < 0.08  # 2,000 independent samples would give 0.06
    data = stats.multivariate_normal(cov=4 * operator @ operator.T + 0.05**2 * np.eye(4))
    expected = data.logpdf(observed) + 4 * np.log(0.05 * np.sqrt(2 * np.pi))
    assert found.trusted[0]
    assert found.log_evidence[0] == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(("size", "sites"), [(1, 400), (2, 300), (3, 100)])
def test_a_narrow_mode_beside_a_wide_one_keeps_its_mass(size, sites):
    """|f| has two roots, whose slopes differ by up to 19: the steep one holds 5% or more."""
    random = np.random.default_rng(size)
    wide, narrow = random.uniform(0.1, 0.4, sites), random.uniform(0.6, 0.9, sites)
    ratio, sigma = (
        np.exp(random.uniform(0, np.log(19), sites)),
        10 ** random.uniform(-3.5, -2.3, sites),
    )
    tilt = random.uniform(-0.5, 0.5, sites)

    def residuals(site, x):
        growth = ratio[site] ** ((x[0] - wide[site]) / (narrow - wide)[site])
        first = (x[0] - wide[site]) * (x[0] - narrow[site]) * growth / sigma[site]
        return [first, *((y - 0.5 - tilt[site] * (x[0] - 0.5)) / 0.02 for y in x[1:])]

    found = integrated([Prior(name, 0, 1) for name in "abc"[:size]], residuals, sites)
    share = (found.samples[0] > 0.5).mean(axis=1)
    right = found.trusted & (np.abs(share * (1 + ratio) - 1) < 0.3)
    print(size, right.mean(), found.evaluations.mean())
    assert right.mean() >= 0.99


@pytest.mark.slow
def test_a_thin_curved_ridge_matches_a_fine_grid():
    def residuals(_, x):
        return [(x[0] * x[1] ** 2 - 30) / 0.3, (np.log(x[0]) - 5) / 0.5]

    priors = [Prior("a", 10, 2000, log_uniform=True), Prior("b", 0, 1)]
    found = integrated(priors, residuals, members=2000)
    a, b = np.geomspace(10, 2000, 1500), np.linspace(0, 1, 4000)
    log_density = -0.5 * sum(r**2 for r in residuals(0, np.meshgrid(a, b)))
    weights = np.exp(log_density - logsumexp(log_density))
    for values, grid, marginal in zip(
        found.samples[:, 0], (a, b), (weights.sum(0), weights.sum(1)), strict=True
    ):
        reached = np.interp(np.quantile(values, [0.025, 0.5, 0.975]), grid, marginal.cumsum())
        assert reached == pytest.approx([0.025, 0.5, 0.975], abs=0.008)
    assert found.log_evidence[0] == pytest.approx(logsumexp(log_density) - np.log(6e6), abs=0.02)


def test_a_site_depends_on_no_other_and_one_without_an_answer_is_not_trusted():
    def residuals(site, x, centres=(0.3, np.nan, 0.8)):
        return [(x[0] - np.array(centres)[site]) / 0.01, (x[1] - x[0]) / 0.05]

    priors = [Prior(name, 0, 1) for name in "ab"]
    together = integrated(priors, residuals, 3)
    alone = integrated(priors, residuals, 1)
    assert together.trusted.tolist() == [True, False, True]
    np.testing.assert_array_equal(together.samples[:, 0], alone.samples[:, 0])


def test_a_posterior_far_out_in_a_normal_prior_is_left_to_the_sampler():
    assert not integrated([Prior("a", -99, 99, (0, 1))], lambda _, x: (x - 12) / 0.1).trusted[0]


@pytest.mark.parametrize("noise", [Noise(0.3), Noise(0.3, 0.8, 2.0)])
def test_standardised_residuals_are_as_long_as_chi_square_says(noise):
    random, ones = np.random.default_rng(1), np.ones(20)
    likelihood = Likelihood(ones, 0.2 * ones, ones, np.zeros(20, int), ones, hours=np.arange(20.0))
    scores = likelihood.standardised(random.normal(3, 1, (20, 5)), noise)
    np.testing.assert_allclose((scores.residuals**2).sum(axis=1), scores.chi_square)
