"""An asteroid's posterior: its table, its gains, its workflow and its refusals."""

import numpy as np
import pandas as pd
import pytest
import xarray
import yaml
from asteroids import COARSE, PEANUT, SPIN, example_rows, fluxes_of, settings_for
from projects import Project
from support import ROOT, numbers, quietly, refusal

import thermassim
from thermassim.config.loading import load_analysis
from thermassim.inference.priors import draw
from thermassim.stages.asteroid.flux_problem import tabulated_model
from thermassim.stages.asteroid.preparation import prepare_asteroid
from thermassim.stages.asteroid.tabulation import tabulate
from thermassim.stages.studies.calibration import run_calibration_part

INERTIA = {"bounds": [10, 2000], "log_uniform": True}
CIRCLE = {"bounds": [0, 360]}
ELLIPSOID = {"ellipsoid": [1.5, 1.1, 1]}
SMALL = {"numerics": COARSE, "smc": {"runs": 2, "particles": 200}}


def tabulated(settings):
    analysis = load_analysis(settings)
    return analysis, tabulate(analysis, prepare_asteroid(analysis))


@pytest.mark.parametrize(
    ("shape", "free", "tolerance"),
    [
        (ELLIPSOID, {"crater_fraction": {"bounds": [0, 1]}, "rotation_phase": CIRCLE}, 0.003),
        (ELLIPSOID, {"emissivity": {"bounds": [0.8, 1]}, "diameter_km": {"bounds": [1, 4]}}, 0.002),
        (PEANUT, {"rotation_phase": CIRCLE}, 0.01),
        ("sphere", {"pole_longitude": CIRCLE, "pole_latitude": {"bounds": [-90, 90]}}, 0.01),
    ],
)
@pytest.mark.slow
def test_the_table_gives_what_a_direct_solution_does(tmp_path, shape, free, tolerance):
    rows = example_rows(8)[: 3 if shape == PEANUT else 6]
    settings = settings_for(tmp_path, rows, shape, thermal_inertia=INERTIA, **free) | SMALL
    if "diameter_km" in free:
        settings["asteroid"]["absolute_magnitude"] = 17
        del settings["parameters"]["albedo"]
    analysis, table = tabulated(settings)
    samples = draw(analysis.parameters.priors, 4, np.random.default_rng(1))
    predicted = tabulated_model(analysis, table).predict(samples)
    for sample, own in zip(samples.T, predicted.T, strict=True):
        exact = fluxes_of(settings, **dict(zip(analysis.parameters.free, sample, strict=True)))
        np.testing.assert_allclose(own, exact, rtol=tolerance)


@pytest.mark.slow
def test_synthetic_fluxes_give_back_the_phase_the_size_and_the_albedo(tmp_path):
    truth = {"thermal_inertia": 300, "diameter_km": 2.2, "rotation_phase": 70}
    free = {
        "thermal_inertia": INERTIA,
        "diameter_km": {"bounds": [1, 4]},
        "rotation_phase": {"bounds": [0, 180]},
    }
    settings = settings_for(tmp_path, example_rows(2), ELLIPSOID, **free) | SMALL
    del settings["parameters"]["albedo"]
    settings["asteroid"]["absolute_magnitude"] = 16.5
    settings["observations"]["synthetic"] = {"truth": truth}
    result = quietly(thermassim.sample_posterior, settings)
    for name, value in (truth | {"geometric_albedo": (1329 / 2.2) ** 2 * 10**-6.6}).items():
        found = numbers(result, name)
        assert abs(found["mean"] - value) < 1.75 * found["two_sigma"] < 0.2 * value


@pytest.mark.parametrize(
    ("change", "cure"),
    [
        (lambda s: s.update(filter=True), "the filter steps one column"),
        (lambda s: s.update(site={"latitude": 3}), "no meaning beside `asteroid`"),
        (lambda s: s["parameters"].pop("diameter_km"), "required for this shape"),
        (lambda s: s["parameters"].update(diameter_km=2000), "in metres"),
        (lambda s: s["parameters"].update(diameter_km=0.05), "too bright"),
        (lambda s: s["parameters"].update(pole_longitude=CIRCLE), "for a sphere only"),
        (lambda s: s["parameters"].update(view_factor=0.1), "not a parameter here"),
        (lambda s: s["asteroid"].update(absolute_magnitude=16), "keep one"),
        (lambda s: s["asteroid"].update(spin={"period_hours": 6}), "`parameters.pole_longitude`"),
        (lambda s: s["observations"]["channels"]["ir"].update(shared_sigma=1), "`gain_sigma`"),
        (
            lambda s: [s["asteroid"].update(absolute_magnitude=10), s["parameters"].pop("albedo")],
            "need an albedo",
        ),
        (lambda s: s["asteroid"].update(shape="none.obj"), "no such file: none.obj"),
        (lambda s: s.pop("asteroid"), "is required for a `flux_density`"),
    ],
)
def test_faults_are_named(tmp_path, change, cure):
    settings = settings_for(tmp_path, example_rows(8), ELLIPSOID, thermal_inertia=INERTIA)
    assert "Use the sampler" in refusal(thermassim.assimilate, settings)
    change(settings)
    assert cure in refusal(thermassim.sample_posterior, settings)


def test_a_posterior_that_the_table_cuts_off_is_warned_of(tmp_path):
    rows = example_rows(8)[:3].assign(error_jy=100)
    settings = settings_for(
        tmp_path, rows, ELLIPSOID, thermal_inertia=100, albedo={"bounds": [0.8, 1]}
    )
    assert "where the table ends" in quietly(thermassim.sample_posterior, settings | SMALL).warnings


def test_the_workflow_keeps_its_table_through_new_errors_and_priors(tmp_path):
    project, rows = Project.create(tmp_path / "project"), example_rows(4)[:6]
    settings = settings_for(tmp_path, rows, PEANUT, thermal_inertia=INERTIA) | SMALL
    settings["parameters"]["diameter_km"] = {"bounds": [1, 4]}
    settings["asteroid"]["jobs"] = 2
    settings["observations"]["channels"]["ir"]["gain_sigma"] = 0.05
    studies = {"calibration": {"truths": 2, "jobs": 1}, "sweep": {"points": 60, "jobs": 1}}
    project.write(settings | studies | {"name": "ryugu"})
    project.run("all", "sweep", "calibration")
    result = project.load("smc.nc")
    fresh = quietly(thermassim.sample_posterior, project.config)
    xarray.testing.assert_allclose(result.diameter_km, fresh.diameter_km)
    table = pd.read_csv(project.results / "summary.csv")
    pd.testing.assert_frame_equal(thermassim.summary(result), table, rtol=1e-6)
    best = pd.read_csv(project.results / "sweep.csv").set_index("parameter").best
    assert best["diameter_km"] == pytest.approx(result.diameter_km.median().item(), rel=0.1)
    assert "the filter steps one column" in project.run("merge", succeeds=False).stdout

    table_rules = {"shadows", "flux_part"}
    rows.assign(error_jy=2 * rows.error_jy).to_csv(tmp_path / "fluxes.csv", index=False)
    project.set("parameters.thermal_inertia.bounds", [50, 900])
    project.set("observations.channels.ir.gain_sigma", 0.1)
    jobs = project.jobs("smc")
    assert "smc_run" in jobs
    assert not table_rules & set(jobs)
    project.set("parameters.emissivity", 0.95)
    assert table_rules & set(project.jobs("--dry-run")) == {"flux_part"}
    project.set("asteroid.spin", SPIN | {"phase": 30})
    assert table_rules <= set(project.jobs("--dry-run"))


@pytest.mark.long
def test_intervals_hold_over_generated_bodies():
    settings = yaml.safe_load((ROOT / "examples" / "asteroid" / "config.yaml").read_text())
    settings["observations"]["file"] = str(ROOT / "examples" / "asteroid" / "fluxes.csv")
    settings["asteroid"]["uncertainty"] = "none"
    analysis, table = tabulated(settings | {"calibration": {"truths": 200, "jobs": 1}})
    held = run_calibration_part(analysis, table, None, 0).within_95.mean(axis=0)[0]
    print(dict(zip(analysis.parameters.free, held, strict=True)))
    assert held.min() >= 0.91
