"""The sampler solves problems of 9 to 12 parameters whose evidence and marginals are known."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, special, stats

from thermassim.inference.diagnostics import mixing_warnings
from thermassim.inference.priors import Prior
from thermassim.inference.sampler.proposals import Proposals
from thermassim.inference.sampler.tempering import sample

SAMPLER = "thermassim.inference.sampler"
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
    """Return a linear problem whose data fix some directions 100 times better than others."""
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
    """Return Neal's funnel, whose first parameter is the logarithm of the others' variance."""

    def log_likelihood(x):
        return normal(x[0], 0, spread) + normal(x[1:], 0, np.exp(x[0] / 2)).sum(axis=0)

    grid = np.linspace(-15, 15, 6001)
    inside = 2 * stats.norm.cdf(15 * np.exp(-grid / 2)) - 1
    mass, cdf = tabulated(grid, stats.norm.pdf(grid, 0, spread) * inside ** (count - 1))
    return Known(flat(count, 15), log_likelihood, np.log(mass) - count * np.log(30), {0: cdf})


def two_modes(count=9, narrow=0.3):
    """Return a problem with two modes of equal mass, of widths 1 and ``narrow``."""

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


@dataclass
class Verdict:
    runs: list
    evidence_error: float
    quantile_error: float
    notes: list
    warnings: list

    @property
    def right(self):
        # Three standard errors of a median, if half of the samples are independent.
        samples = sum(run.samples.shape[1] for run in self.runs)
        return abs(self.evidence_error) < 0.5 and self.quantile_error < 1.5 / np.sqrt(samples / 2)


def pooled(known, count):
    runs = [sample(known, 500, np.random.default_rng(seed)) for seed in range(count)]
    log_evidence = np.array([run.log_evidence for run in runs])
    notes, warnings = mixing_warnings(
        np.array([run.metropolis_stages for run in runs]),
        np.array([run.unmixed_stages for run in runs]),
        log_evidence,
    )
    return Verdict(
        runs,
        special.logsumexp(log_evidence) - np.log(count) - known.log_evidence,
        quantile_error(known, np.hstack([run.samples for run in runs])),
        notes,
        warnings,
    )


@pytest.fixture
def stalled(monkeypatch):
    """End importance sampling after one round, so that the sampler falls back on SMC."""
    monkeypatch.setattr(f"{SAMPLER}.tempering._MAX_ROUNDS", 1)


def test_rounds_that_find_both_modes_are_right_and_draw_no_remark():
    verdict = pooled(two_modes(narrow=0.8), 1)
    assert verdict.right
    assert verdict.notes + verdict.warnings == []


@pytest.mark.slow
def test_rounds_that_miss_a_narrow_mode_give_way_to_smc():
    verdict = pooled(two_modes(narrow=0.6), 1)
    assert verdict.right
    assert verdict.runs[0].metropolis_stages


@pytest.mark.slow
def test_smc_descends_a_funnel_and_says_that_it_took_over(stalled):
    verdict = pooled(funnel(), 1)
    assert verdict.right
    assert verdict.runs[0].samples.shape == (10, 500)
    assert verdict.runs[0].metropolis_stages == verdict.runs[0].stages - 1
    assert "1 of 1 run(s)" in verdict.notes[0]
    assert verdict.warnings == []


def test_smc_particles_that_cannot_mix_are_warned_of(stalled, monkeypatch):
    monkeypatch.setattr(f"{SAMPLER}.particles._MAX_SWEEPS", 1)
    (warning,) = pooled(bananas(), 1).warnings
    assert "did not mix" in warning


def test_smc_counts_an_unphysical_part_of_the_prior_as_no_evidence(stalled):
    def log_likelihood(x):
        return np.where(x[0] < 2, normal(x, -1, 0.1).sum(axis=0), -np.inf)

    known = Known(flat(2, 10), log_likelihood, -2 * np.log(20), {0: stats.norm(-1, 0.1).cdf})
    assert pooled(known, 1).right


def test_a_check_that_agrees_changes_neither_the_result_nor_the_random_stream(monkeypatch):
    monkeypatch.setattr(f"{SAMPLER}.particles._MAX_SWEEPS", 1)
    monkeypatch.setattr(f"{SAMPLER}.tempering._contradicts", lambda *_: False)
    streams = [np.random.default_rng(1), np.random.default_rng(1)]
    checked = sample(two_modes(narrow=0.8), 100, streams[0])
    monkeypatch.setattr(f"{SAMPLER}.tempering._CHECKED_FROM", 100)
    plain = sample(two_modes(narrow=0.8), 100, streams[1])
    assert checked.evaluations > plain.evaluations
    np.testing.assert_array_equal(checked.samples, plain.samples)
    assert checked.log_evidence == plain.log_evidence
    assert streams[0].random() == streams[1].random()


@pytest.mark.parametrize("move", [Proposals.along_ridge, Proposals.across_ridge])
def test_ridge_moves_keep_a_distribution_that_their_training_samples_do_not_have(move):
    random = np.random.default_rng(1)
    priors = [
        Prior("x", -3, 3),
        Prior("scale", 1, 1000, log_uniform=True),
        Prior("angle", 0, 360, period=360),
    ]
    exact = [stats.uniform(-3, 6), stats.loguniform(1, 1000), stats.uniform(0, 360)]
    lead, first, second = random.normal(size=(3, 500))
    scale = np.exp(3 + 0.5 * first * np.exp(lead / 2))
    training = np.array([lead, scale, (30 * lead**2 + 20 * second) % 360])
    proposals = Proposals(priors, training, np.full(500, 1 / 500), random)
    log_prior = Known(priors, None, 0, {}).log_prior
    start = np.array([each.rvs(5000, random) for each in exact])
    samples = start
    for _ in range(30):
        new, log_ratio = move(proposals, samples)
        gain = log_ratio + log_prior(new) - log_prior(samples)
        samples = np.where(gain > np.log(random.random(5000)), new, samples)
    assert (samples != start).mean() > 0.5
    for row, each in zip(samples, exact, strict=True):
        assert stats.kstest(row, each.cdf).pvalue > 0.001


def test_scattered_evidence_after_a_fallback_is_warned_of():
    stages, mixed = np.array([30, 0, 31, 30]), np.zeros(4, int)
    notes, warnings = mixing_warnings(stages, mixed, np.array([-10, -10.1, -9.9, -10.2]))
    assert "3 of 4 run(s)" in notes[0]
    assert warnings == []
    _, (warning,) = mixing_warnings(stages, mixed, np.array([-10, -10.1, -9.5, -11.2]))
    assert "smc.runs" in warning


def reported(name, known):
    verdict = pooled(known, 4)
    cost = np.mean([run.evaluations for run in verdict.runs])
    print(
        f"\n{name}: log evidence off by {verdict.evidence_error:+.2f}, quantile levels by "
        f"{verdict.quantile_error:.3f}; {cost:.0f} evaluations a run; SMC stages "
        f"{[run.metropolis_stages for run in verdict.runs]}, unmixed "
        f"{[run.unmixed_stages for run in verdict.runs]}; {len(verdict.warnings)} warning(s)"
    )
    return verdict


SOLVED = {
    "linear": linear(),
    "similar modes": two_modes(narrow=0.8),
    "bananas": bananas(),
    "funnel": funnel(),
}


@pytest.mark.long
@pytest.mark.xfail(strict=True, reason="neither the rounds nor their check find so narrow a mode")
def test_a_mode_of_a_fifty_thousandth_of_the_volume_is_found_or_warned_of():
    verdict = reported("needle", two_modes(narrow=0.3))
    assert verdict.right or verdict.warnings


@pytest.mark.long
@pytest.mark.parametrize("name", SOLVED)
def test_four_runs_are_right(name):
    assert reported(name, SOLVED[name]).right


@pytest.mark.long
def test_four_runs_on_unequal_modes_are_right_or_warned_of():
    verdict = reported("unequal modes", two_modes(narrow=0.6))
    assert verdict.right or verdict.warnings


def test_a_run_that_lacks_what_smc_found_is_warned_of():
    stages, mixed = np.array([30, 0, 31, 30]), np.zeros(4, int)
    _, (warning,) = mixing_warnings(stages, mixed, np.array([-10, -10.7, -9.9, -10.1]))
    assert "another lacks" in warning
