"""The sampler reproduces known posteriors, agrees with emcee, and flags doubtful results."""

import functools
import re

import emcee
import numpy as np
import pytest
from scipy import stats
from support import ROOT, example, numbers, problem, quietly

import thermassim
from thermassim.inference.diagnostics import (
    SAMPLER_AGREEMENT,
    disagreement,
    evidence_disagreement,
    r_hat,
)
from thermassim.inference.noise.likelihood import Likelihood
from thermassim.inference.priors import Prior
from thermassim.inference.problem import Problem
from thermassim.inference.sampler.tempering import sample


class Formula:
    """A forward model without physics."""

    batch = 10_000

    def __init__(self, predict):
        self.predict = predict


def toy(priors, predict, observed, sigma):
    count = len(observed)
    noise = Likelihood(
        np.array(observed),
        np.full(count, sigma),
        np.zeros(count),
        np.zeros(count, int),
        np.ones(count),
    )
    return sample(Problem(priors, noise, Formula(predict)), 4000, np.random.default_rng(1))


def test_a_linear_gaussian_problem_has_its_exact_posterior_and_evidence():
    operator, observed = np.array([[1, 1], [1, 0.8], [0.3, -0.1]]), [1.0, 0.7, 0.2]
    priors = [Prior(name, -50, 50, normal=(0, 2)) for name in "ab"]
    run = toy(priors, lambda samples: operator @ samples, observed, 0.05)
    covariance = np.linalg.inv(operator.T @ operator / 0.05**2 + np.eye(2) / 4)
    evidence = stats.multivariate_normal(cov=4 * operator @ operator.T + 0.05**2 * np.eye(3))
    assert run.samples.mean(axis=1) == pytest.approx(
        covariance @ operator.T @ observed / 0.05**2, abs=0.01
    )
    np.testing.assert_allclose(np.cov(run.samples), covariance, rtol=0.08)
    assert run.log_evidence == pytest.approx(evidence.logpdf(observed), abs=0.15)


def test_two_modes_on_a_circle_get_equal_weight_though_one_is_cut_by_north():
    def doubled(samples):
        return np.array([np.cos(np.radians(2 * samples[0])), np.sin(np.radians(2 * samples[0]))])

    angles = toy([Prior("a", 0, 360, period=360)], doubled, [1.0, 0.0], 0.1).samples[0]
    quarters = np.histogram(angles, [0, 90, 180, 270, 360])[0] / angles.size
    assert quarters == pytest.approx([0.25] * 4, abs=0.03)
    assert ((angles + 90) % 180 - 90).std() == pytest.approx(np.degrees(0.05), rel=0.06)


@pytest.mark.parametrize(
    ("prior", "exact"),
    [
        (Prior("x", 1, 1000), stats.uniform(1, 999)),
        (Prior("x", 1, 1000, log_uniform=True), stats.loguniform(1, 1000)),
        (Prior("x", 0, 1, normal=(1, 0.02)), stats.truncnorm(-50, 0, 1, 0.02)),
    ],
)
def test_data_that_say_nothing_give_back_the_prior(prior, exact):
    run = toy([prior], np.zeros_like, [0.0], 1)
    assert stats.kstest(run.samples[0], exact.cdf).pvalue > 0.001


def test_the_synthetic_posterior_has_its_known_width():
    result = thermassim.sample_posterior(example("synthetic"))
    assert numbers(result, "thermal_inertia")["two_sigma"] == pytest.approx(6.6, rel=0.1)


@functools.cache
def ryugu_posterior(seed):
    return thermassim.sample_posterior(example("ryugu") | {"seed": seed})


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5])
@pytest.mark.slow
def test_the_ryugu_posterior_has_its_known_quantiles(seed):
    result = ryugu_posterior(seed)
    found = numbers(result, "thermal_inertia")
    assert result.thermal_inertia.size >= 2000
    assert [found["q025"], found["median"], found["q975"]] == pytest.approx([278, 301, 335], abs=6)
    assert result.attrs["warnings"] == ""


def test_the_papers_analysis_gets_a_note_and_no_warning():
    settings = example("ryugu")
    assert quietly(thermassim.assimilate, settings).attrs["warnings"] == ""
    sampled = ryugu_posterior(settings["seed"])
    assert sampled.attrs["warnings"] == ""
    assert "χ² is only" in sampled.notes


@pytest.mark.slow
def test_emcee_agrees_on_a_small_case():
    settings = example("ryugu")
    settings["parameters"] |= {"emissivity": 0.97, "view_factor": 0.048, "azimuth": 330}
    target = problem(settings)

    def log_posterior(walkers):
        inside = (
            (walkers[:, 0] > 150)
            & (walkers[:, 0] < 450)
            & (walkers[:, 1] > 0)
            & (walkers[:, 1] < 90)
        )
        predicted = target.model.predict(walkers.clip([150, 0], [450, 90]).T)
        data = stats.norm.logpdf(predicted.T, target.likelihood.observed, target.likelihood.sigma)
        return np.where(
            inside, data.sum(axis=1) + stats.norm.logpdf(walkers[:, 1], 80, 10), -np.inf
        )

    sampler = emcee.EnsembleSampler(100, 2, log_posterior, vectorize=True)
    sampler.random_state = np.random.RandomState(1).get_state()
    sampler.run_mcmc(np.random.default_rng(1).normal([300, 83], [3, 0.5], (100, 2)), 500)
    result = thermassim.sample_posterior(settings)
    for name, theirs in zip(
        ["thermal_inertia", "elevation"], sampler.get_chain(discard=100, flat=True).T, strict=True
    ):
        points = [0.025, 0.5, 0.975]
        assert np.quantile(result[name], points) == pytest.approx(
            np.quantile(theirs, points), abs=0.25 * theirs.std()
        )


def test_runs_that_disagree_are_flagged_but_not_angles_that_only_look_apart():
    values = np.random.default_rng(1).normal(size=(4, 500))
    shifted = r_hat(values + np.array([[0], [0], [0], [1]]), None)
    r_hats = {"angle": r_hat(values % 360, 360), "first": shifted, "second": shifted}
    (said,) = disagreement(r_hats, SAMPLER_AGREEMENT, "")
    assert [name for name in r_hats if name in said] == ["first", "second"]
    assert [*evidence_disagreement(np.array([-10, -10.2, -14]))]


@pytest.mark.slow
def test_a_shared_error_is_not_averaged_away_by_many_rows():
    settings = example("ryugu_shared_error") | {"smc": {"runs": 2, "particles": 300}}
    every = quietly(thermassim.sample_posterior, settings)
    settings["observations"] |= {
        "window": None,
        "updates": example("ryugu")["observations"]["updates"],
    }
    nine = quietly(thermassim.sample_posterior, settings)
    assert np.sqrt(every.observed.size / 9) > 6.9
    assert nine.thermal_inertia.std() / every.thermal_inertia.std() < 2
    assert "miscalibrated" in every.attrs["warnings"]


def test_correlated_residuals_under_independent_errors_are_flagged():
    settings = example("ryugu") | {"filter": {"simulations": 2, "rotations": 4}}
    settings["observations"] |= {"window": ["17:45", "05:45"], "updates": None}
    said = quietly(thermassim.assimilate, settings).attrs["warnings"]
    assert "autocorrelated" in said
    assert "shared_sigma" in said


def test_the_documented_lines_hand_a_result_to_arviz(finished_once, monkeypatch):
    page = (ROOT / "docs" / "intervals.md").read_text(encoding="utf-8")
    monkeypatch.chdir(finished_once.folder)
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    expected = float(finished_once.load("smc.nc").thermal_inertia.mean())
    assert float(names["table"].loc["thermal_inertia", "mean"]) == pytest.approx(expected, abs=0.1)


def test_the_sampler_falls_back_on_metropolis_moves_and_stays_right(monkeypatch):
    monkeypatch.setattr("thermassim.inference.sampler.tempering._MAX_ROUNDS", 1)
    priors = [Prior(name, -50, 50, normal=(0, 2)) for name in "ab"]
    run = toy(priors, lambda samples: samples, [1.0, -1.0], 0.01)
    assert run.stages > 3
    assert run.samples.std(axis=1) == pytest.approx([0.01, 0.01], rel=0.06)
    assert run.log_evidence == pytest.approx(2 * stats.norm.logpdf(1, 0, 2), abs=0.2)


def test_the_sampler_is_sparing_with_the_model():
    result = ryugu_posterior(example("ryugu")["seed"])
    assert result.evaluations.sum() < 25 * result.thermal_inertia.size
    assert result.log_evidence == pytest.approx(-10.06, abs=0.12)  # version 0.1.0's, ± 0.06
