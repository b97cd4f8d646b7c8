import numpy as np
import pytest
from scipy import stats
from support import SMALL, calibrated, example, problem

from thermassim.config.loading import load_analysis
from thermassim.inference.problem import silently
from thermassim.io.results.study_files import CALIBRATION, SWEEP
from thermassim.stages.prepare.checks import checked_observations
from thermassim.stages.studies.sweep import merge_sweep, run_sweep_part


def calibrate(settings, truths, jobs):
    found = calibrated(settings | {"calibration": {"truths": truths, "jobs": jobs}})
    return CALIBRATION.encode(found).to_xarray()


def sweep(settings, **options):
    analysis = load_analysis(settings | {"sweep": options})
    parts = [
        run_sweep_part(analysis, checked_observations(analysis), n, silently)
        for n in range(analysis.count("sweep.jobs"))
    ]
    return SWEEP.encode(merge_sweep(analysis, parts)).to_xarray()


@pytest.mark.long
def test_the_samplers_interval_holds_ryugu_like_truths_as_often_as_it_claims():
    size = {"filter": {"simulations": 1, "rotations": 1}, "smc": {"particles": 150}}
    size["numerics"] = {"steps_per_rotation": 96, "nodes": 16}
    scores = calibrate(example("ryugu") | size, 200, 1).sel({"method": "smc"})
    inertia = scores.sel(parameter="thermal_inertia")
    # Three standard errors, for 200 truths and for the 1,000 of all five parameters.
    assert inertia.within_95.mean() == pytest.approx(0.945, abs=0.045)
    assert scores.within_95.mean() == pytest.approx(0.945, abs=0.022)
    assert stats.kstest(inertia["rank"], "uniform").pvalue > 0.01


@pytest.mark.parametrize("name", ["synthetic", "dust_on_rock"])
def test_calibration_does_not_depend_on_how_it_is_scattered(name):
    settings = example(name) | SMALL | {"numerics": {"steps_per_rotation": 48, "nodes": 12}}
    assert calibrate(settings, 3, 1).equals(calibrate(settings, 3, 2))


def test_the_sweeps_marginal_is_the_known_synthetic_posterior():
    found = sweep(example("synthetic"))
    values, weights = found.thermal_inertia, found.thermal_inertia_marginal
    assert found.thermal_inertia_best == 300
    assert 2 * np.sqrt((weights * (values - 300) ** 2).sum()) == pytest.approx(6.6, rel=0.02)


def test_a_scattered_sweep_equals_the_whole_grid_held_in_memory():
    settings = example("ryugu")
    found, target = sweep(settings, points=5, jobs=9), problem(settings)
    names = found.attrs["parameters"].split()
    grid = np.array(np.meshgrid(*(found[name] for name in names), indexing="ij")).reshape(5, -1)
    misfit = (target.model.predict(grid).T - target.likelihood.observed) / target.likelihood.sigma
    chi_square = (misfit**2).sum(axis=1)
    assert [found[f"{name}_best"] for name in names] == [*grid[:, chi_square.argmin()]]
    least = chi_square.reshape(5, -1).min(axis=1)
    np.testing.assert_allclose(found.thermal_inertia_chi_square, least, rtol=0.02, atol=0.05)


def test_the_sweep_needs_no_special_case_for_regolith():
    settings = example("moon")
    settings["observations"]["synthetic"]["noise"] = False
    assert sweep(settings, points=14, jobs=1).scale_height_best == pytest.approx(0.07)


@pytest.mark.parametrize("stop", [270, 360])
def test_a_grid_around_the_circle_counts_north_once(stop):
    settings = example("synthetic")
    settings["parameters"] |= {"thermal_inertia": 300, "elevation": 90}
    settings["parameters"]["azimuth"] = {"bounds": [0, 360]}  # Level ground faces no direction.
    settings["observations"]["synthetic"]["truth"] = {"azimuth": 0}
    found = sweep(settings, grid={"azimuth": {"start": 0, "stop": stop, "step": 90}}, jobs=1)
    by_direction = np.bincount(found.azimuth.values.astype(int) % 360 // 90, found.azimuth_marginal)
    assert by_direction == pytest.approx([0.25] * 4)
