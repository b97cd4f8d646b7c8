"""The smooth misfit, against dense matrices and on real and generated nights."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from scipy import stats
from support import SMALL, example, measured, numbers, prepared, problem, quietly, refusal

import thermassim
from thermassim.inference.noise.likelihood import Likelihood, Noise
from thermassim.inference.sampler.tempering import sample

MISFIT = {
    "misfit_amplitude": {"bounds": [0.02, 5], "log_uniform": True},
    "misfit_hours": {"bounds": [0.25, 12], "log_uniform": True},
}
DENSE_NIGHT = np.linspace(18, 30, 300) % 24


def irregular(rows, shared=1.0):
    random = np.random.default_rng(2)
    hours = random.uniform(0, 12, rows).round(1)  # unsorted, and some repeat
    observed, sigma, own, slope = random.uniform(0.1, 2, (4, rows))
    channel = random.integers(3, size=rows)
    return Likelihood(observed, sigma, shared * own * (channel > 0), channel, slope, hours=hours)


def dense(rows, model_error, amplitude, hours):
    """The misfit's covariance, and the whole."""
    lag = np.sqrt(3) * np.abs(rows.hours[:, None] - rows.hours) / hours
    smooth = amplitude**2 * (1 + lag) * np.exp(-lag) * np.outer(rows.per_kelvin, rows.per_kelvin)
    shared = np.outer(rows.shared_sigma, rows.shared_sigma) * (
        rows.channel[:, None] == rows.channel
    )
    return smooth, smooth + shared + np.diag(rows.sigma**2 + (model_error * rows.per_kelvin) ** 2)


@pytest.mark.parametrize("shared", [0, 1])
def test_the_likelihood_and_the_inferred_misfit_equal_their_dense_forms(shared):
    rows, random = irregular(80, shared), np.random.default_rng(3)
    assert np.unique(rows.hours).size < 70
    noise, predicted = Noise(*10 ** random.uniform(-2, 1.5, (3, 11))), random.normal(size=(80, 11))
    found, misfit = rows.log_density(predicted, noise), rows.correlated_errors(predicted, noise)[1]
    for member, levels in enumerate(zip(*noise, strict=True)):
        (smooth, whole), residual = dense(rows, *levels), rows.observed - predicted[:, member]
        assert found[member] == pytest.approx(
            stats.multivariate_normal.logpdf(residual, cov=whole), rel=1e-10
        )
        np.testing.assert_allclose(
            misfit[:, member], smooth @ np.linalg.solve(whole, residual), atol=1e-8
        )


def test_draws_have_the_dense_covariance_before_and_after_the_data():
    rows, random, noise = irregular(8), np.random.default_rng(4), Noise(0.3, 2.0, 3.0)
    smooth, whole = dense(rows, *noise)
    errors = np.sum(rows.draw_errors(noise, 40_000, random), axis=0)
    np.testing.assert_allclose(np.cov(errors), whole, atol=0.03 * whole.max())
    left = smooth - smooth @ np.linalg.solve(whole, smooth)
    draws = rows.draw_misfit(np.zeros((8, 40_000)), noise, random)
    np.testing.assert_allclose(np.cov(draws), left, atol=0.03 * left.max())


def test_generated_channels_share_one_misfit():
    settings = example("synthetic")
    channel = {"quantity": "surface_temperature", "sigma": 1e-6}
    settings["observations"]["channels"] = {"a": channel, "b": channel}
    clean = prepared(settings)["observed"]
    settings["observations"]["synthetic"]["noise"] = True
    settings["parameters"] |= {"misfit_amplitude": 2, "misfit_hours": 1}
    first, second = (prepared(settings)["observed"] - clean).reshape(-1, 2).T
    np.testing.assert_allclose(first, second, atol=1e-4)
    assert 1 < first.std() < 3


@pytest.mark.slow
def test_more_of_ryugus_rows_do_not_make_the_answer_worse():
    medians = []
    for updates in (
        example("ryugu")["observations"]["updates"],
        {"start": "17:45", "step_hours": 12 / 43, "count": 44},
        None,
    ):
        settings = example("ryugu_all_rows") | {"smc": {"runs": 2, "particles": 400}}
        settings["observations"] |= {"updates": updates, "window": None} if updates else {}
        result = quietly(thermassim.sample_posterior, settings)
        found = numbers(result, "thermal_inertia")
        medians.append(found["median"])
    assert (result.observed.size, result.attrs["warnings"]) == (439, "")
    assert 295 < found["median"] < 330
    assert found["q025"] < 302 < found["q975"] < 437
    assert np.ptp(medians) < 25


def wavy(folder, amplitude):
    return measured(folder, DENSE_NIGHT, 0.1, offset=amplitude * np.sin(DENSE_NIGHT * np.pi / 3))


def test_the_advice_on_correlated_residuals_can_be_pasted_and_cures_them(tmp_path):
    settings = wavy(tmp_path, 0.7)
    said = quietly(thermassim.sample_posterior, settings).attrs["warnings"]
    lines = [part for part in said.split("`") if part.startswith("misfit_")]
    settings["parameters"] |= yaml.safe_load("\n".join(lines))
    result = thermassim.sample_posterior(settings)
    assert result.attrs["warnings"] == ""
    low, _, high = result.misfit.values
    true = 0.7 * np.sin(result.local_time.values * np.pi / 3)
    assert np.mean((low < true) & (true < high)) > 0.9
    assert np.corrcoef(result.misfit[1], true)[0, 1] > 0.9
    assert "Assumes homogeneous ground and a smooth surface; fixed: albedo 0.05" in result.assumes


def test_a_misfit_that_stands_in_for_the_physics_is_warned_of(tmp_path):
    settings = wavy(tmp_path, 12)
    settings["parameters"] |= MISFIT | {"misfit_amplitude": {"bounds": [0.02, 2]}}
    said = quietly(thermassim.sample_posterior, settings).attrs["warnings"]
    assert "ends on its upper bound, 2 K" in said
    assert "of the variation of T" in said


def test_the_filter_carries_the_misfit_in_its_state(tmp_path):
    settings = wavy(tmp_path, 1.5) | {"filter": SMALL["filter"] | {"members": 60}}
    found = []
    for more in ({}, MISFIT):
        result = quietly(
            thermassim.assimilate, settings | {"parameters": settings["parameters"] | more}
        )
        found.append(numbers(result, "thermal_inertia"))
    assert [each["q025"] < 220 < each["q975"] for each in found] == [False, True]
    assert (result.analysis.mean(["simulation", "member"]) - result.observed).std() < 0.11
    assert 0.5 < result.misfit_amplitude.median() < 4


def test_a_time_scale_without_an_amplitude_is_refused():
    settings = example("synthetic")
    settings["parameters"]["misfit_hours"] = MISFIT["misfit_hours"]
    assert "`misfit_amplitude` is 0" in refusal(thermassim.load_config, settings)


@pytest.mark.long
def test_intervals_hold_under_a_smooth_error_of_another_kind(tmp_path):
    settings = measured(tmp_path, DENSE_NIGHT, 0.1)
    settings["parameters"]["thermal_inertia"] = {"bounds": [100, 600]}
    plain, allowing = (
        problem(settings),
        problem(settings | {"parameters": settings["parameters"] | MISFIT}),
    )
    angles = np.outer([1, 2, 3], plain.likelihood.hours * np.pi / 12)
    random, scores = np.random.default_rng(1), []
    for truth in random.uniform(100, 600, 200):
        smooth = random.normal(0, 0.5 / np.sqrt(3), 6) @ np.vstack([np.cos(angles), np.sin(angles)])
        observed = (
            plain.model.predict(np.array([[truth]]))[:, 0] + smooth + random.normal(0, 0.1, 300)
        )
        for each in (plain, allowing):
            trial = replace(each, likelihood=replace(each.likelihood, observed=observed))
            low, high = np.quantile(sample(trial, 300, random).samples[0], [0.025, 0.975])
            scores.append((low <= truth <= high, high - low))
    without, held = np.reshape(scores, (-1, 2, 2)).mean(axis=0)
    print(f"Share held and mean width: {without} without the term, {held} with it")
    assert without[0] < 0.5 < 0.9 <= held[0]
