"""Interpolated predictions against direct solutions."""

from dataclasses import replace

import numpy as np
import pytest
from support import SMALL, example, measured, numbers, observed, quietly, refusal, simulated_map

import thermassim
from thermassim.cli import main
from thermassim.config.loading import load_analysis
from thermassim.inference.priors import draw
from thermassim.model.interpolant import Interpolant
from thermassim.model.spot_surrogate import choose_parametrisation
from thermassim.stages.prepare.problems import model_of
from thermassim.stages.studies.sweep import run_sweep_part

NIGHT = np.arange(18.5, 30, 0.5) % 24
COARSE = {"steps_per_rotation": 96, "crater_elements": 16}


def with_free_parameters(name, **parameters):
    settings = example(name) | {"numerics": COARSE}
    settings["parameters"] |= {key: {"bounds": bounds} for key, bounds in parameters.items()}
    truth = settings["observations"]["synthetic"]["truth"]
    truth |= {key: float(np.mean(bounds)) for key, bounds in parameters.items()}
    return settings


def with_own_emissivity(settings):
    settings["observations"]["channels"]["short"]["emissivity"] = {"bounds": [0.7, 1]}
    settings["observations"]["synthetic"]["truth"]["short_emissivity"] = 0.9
    return settings


CASES = {
    "scaling": (
        with_free_parameters(
            "synthetic", albedo=[0, 0.5], emissivity=[0.5, 1], view_factor=[0, 0.3]
        ),
        1,
    ),
    "rough": (with_own_emissivity(with_free_parameters("bennu_orbiter", model_error=[0, 2])), 1),
    "rough with albedo": (with_free_parameters("bennu_orbiter", albedo=[0, 0.3]), 2),
    "layers": (with_free_parameters("dust_on_rock"), 2),
    "regolith": (with_free_parameters("moon", emissivity=[0.8, 1]), 2),
    "timeline": (example("seasons") | {"numerics": {"steps_per_rotation": 48}}, 1),
}


@pytest.mark.parametrize("case", CASES)
def test_an_interpolant_predicts_what_the_model_does(case):
    settings, axes = CASES[case]
    analysis = load_analysis(settings)
    model = model_of(analysis, observed(settings))
    interpolant = Interpolant.of(choose_parametrisation(model, analysis.parameters.priors), 17)
    samples = draw(analysis.parameters.priors, 12, np.random.default_rng(1))
    assert len(interpolant.axes) == axes
    assert np.abs(interpolant.predict(samples) - model.predict(samples)).max() < 0.03


def test_what_has_no_physical_solution_keeps_none():
    settings = with_free_parameters("moon", emissivity=[0, 1], specific_heat_0=[-400, 100])
    settings["observations"]["synthetic"]["truth"]["specific_heat_0"] = 0
    settings["parameters"]["scale_height"] = 0.07
    analysis = load_analysis(settings)
    model = model_of(analysis, observed(settings))
    interpolant = Interpolant.of(choose_parametrisation(model, analysis.parameters.priors), 9)
    samples = np.array([[-399, -399, 0, 0, 50], [0.9, 1, 0, 0.05, 0.9]])
    failed = np.isnan(model.predict(samples)).any(axis=0)
    assert failed.tolist() == [True, True, True, False, False]
    assert np.isnan(interpolant.predict(samples)).any(axis=0).tolist() == failed.tolist()


def sampled(settings, interpolate):
    numerics = settings.get("numerics", {}) | {"interpolate": interpolate}
    return quietly(thermassim.sample_posterior, settings | {"numerics": numerics})


@pytest.mark.parametrize("name", ["bennu_orbiter", "moon"])
@pytest.mark.slow
def test_the_posterior_is_that_of_direct_solutions_and_says_how_it_was_made(name):
    settings = with_free_parameters(name) | {"smc": {"runs": 2, "particles": 500}}
    quick, direct = sampled(settings, "auto"), sampled(settings, False)
    for parameter in quick.parameters.split():
        ours, theirs = numbers(quick, parameter), numbers(direct, parameter)
        for point in ("q025", "median", "q975"):
            assert ours[point] == pytest.approx(theirs[point], abs=0.2 * theirs["two_sigma"])
    assert float(quick.log_evidence) == pytest.approx(float(direct.log_evidence), abs=0.15)
    assert quick.solved.startswith("Predictions are interpolated")
    assert (quick.interpolation_nodes > 0).all()
    assert ((quick.interpolation_error > 0) & (quick.interpolation_error < 0.1)).all()
    assert "`numerics.interpolate` is false" in direct.solved
    assert not direct.interpolation_nodes.any()


def test_an_error_that_only_the_check_can_find_is_refined_away_or_solved_directly(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("thermassim.stages.prepare.solver._MAX_BEFORE_A_CHECK", 7)
    settings = measured(tmp_path, NIGHT, sigma=0.05) | SMALL
    refined = sampled(settings, True)
    assert (refined.interpolation_nodes > 7).all()
    assert refined.interpolation_log_likelihood_error.max() < 0.1
    monkeypatch.setattr("thermassim.stages.prepare.solver._MAX_ALONG_AN_AXIS", 7)
    direct = sampled(settings, True)
    assert "not accurate enough" in direct.solved
    assert direct.thermal_inertia.median() == pytest.approx(220, abs=0.5)


def test_cost_and_tilt_decide_and_check_says_so(capsys):
    assert main(["check", "config.yaml"]) == main(["check", "examples/bennu_orbiter.yaml"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "solved directly: predictions are not smooth in azimuth and elevation" in said
    assert "solution(s) over thermal_inertia, and checked" in said
    settings = with_free_parameters("dust_on_rock") | {"smc": {"runs": 2, "particles": 50}}
    assert "too many solutions" in sampled(settings, "auto").solved
    assert "interpolated" in sampled(settings, True).solved
    assert "auto, true or false" in refusal(sampled, settings, "always")


def test_the_sweep_gives_the_same_marginals():
    def swept(interpolate):
        settings = with_free_parameters("bennu_orbiter") | {"sweep": {"points": 20, "jobs": 1}}
        settings["numerics"] = COARSE | {"interpolate": interpolate}
        return run_sweep_part(load_analysis(settings), observed(settings), 0)

    quick, direct = swept("auto"), swept(False)
    assert quick.accuracy[0].nodes > 0 == direct.accuracy[0].nodes
    np.testing.assert_allclose(quick.marginals, direct.marginals, atol=0.003)


def test_a_rough_map_has_the_quantiles_of_direct_solutions(tmp_path):
    settings = {
        key: with_free_parameters("bennu_orbiter")[key]
        for key in ("body", "parameters", "numerics")
    }
    truths = {"thermal_inertia": [200, 500], "crater_fraction": [0.2, 0.8]}
    settings = simulated_map(tmp_path, settings, truths)
    quick = quietly(thermassim.map_sites, settings)
    direct = quietly(thermassim.map_sites, settings | {"numerics": COARSE | {"interpolate": False}})
    for name in truths:
        ours, theirs = (result[f"{name}_summary"] for result in (quick, direct))
        assert (abs(ours - theirs) / theirs.sel(statistic="two_sigma")).max() < 0.15
    assert "interpolated at 2 of 2" in quick.notes
    assert quick.interpolation_error.max() < 0.1


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_scaling_law_is_not_used_where_it_divides_by_zero():
    settings = with_free_parameters("synthetic", emissivity=[0.5, 1])
    analysis = load_analysis(settings)
    model = model_of(analysis, observed(settings))
    model = replace(model, spot=replace(model.spot, fixed={**model.spot.fixed, "albedo": 1}))
    parametrisation = choose_parametrisation(model, analysis.parameters.priors)
    assert {axis.name for axis in parametrisation.axes} == {"thermal_inertia", "emissivity"}


def test_true_names_the_limit_on_nodes_and_not_the_cost(monkeypatch):
    monkeypatch.setattr("thermassim.stages.prepare.solver._MAX_NODES", 40)
    settings = with_free_parameters("dust_on_rock") | {"smc": {"runs": 2, "particles": 50}}
    assert "over 40 solutions" in sampled(settings, True).solved
