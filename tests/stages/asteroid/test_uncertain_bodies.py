"""An asteroid's uncertain shape, unknown spin, uncertain H and reflected sunlight."""

import numpy as np
import pytest
from asteroids import COARSE, SPIN, example_rows, fluxes_of, settings_for
from imperfect_bodies import imperfect_body
from scipy import stats
from scipy.spatial.transform import Rotation
from support import numbers, quietly, refusal

import thermassim
from thermassim.config.loading import load_analysis
from thermassim.inference.priors import Prior, draw
from thermassim.io.results.asteroid_files import FLUX_TABLE
from thermassim.io.results.recognition import recognise
from thermassim.physics.body.mesh import Mesh
from thermassim.reporting.summary import summary_text
from thermassim.stages.targets import target_of

INERTIA = {"bounds": [10, 2000], "log_uniform": True}
SIZE = {"bounds": [1, 4]}
SMALL = {"numerics": COARSE, "smc": {"runs": 2, "particles": 200}}


def sphere(folder, rows, asteroid=(), **parameters):
    """Settings that fit the size and Γ of a sphere."""
    free = {"thermal_inertia": INERTIA, "diameter_km": SIZE}
    settings = settings_for(folder, rows, "sphere", **free | parameters) | SMALL
    settings["asteroid"] |= dict(asteroid)
    if "absolute_magnitude" in settings["asteroid"]:
        del settings["parameters"]["albedo"]
    return settings


def generated_rows(folder, rows, asteroid=(), **truth):
    """The rows with the exact fluxes of a sphere of 2 km and Γ = 100, and errors of 3%."""
    flux = fluxes_of(sphere(folder, rows, asteroid), thermal_inertia=100, diameter_km=2, **truth)
    return rows.assign(flux_jy=flux, error_jy=0.03 * flux)


def holds(result, name, value):
    found = numbers(result, name)
    return found["q025"] < value < found["q975"]


def text_of(result):
    return summary_text([recognise(result).value], [])


def test_a_stretch_follows_the_long_axis_and_keeps_the_volume():
    turn = Rotation.from_euler("z", 35, degrees=True).as_matrix()
    upright = Mesh.ellipsoid([1.5, 1, 0.8])
    found = Mesh(upright.vertices @ turn.T, upright.facets).stretched(0.2, -0.1)
    expected = Mesh.ellipsoid([1.5 * np.exp(0.1), np.exp(-0.1), 0.8 * np.exp(-0.1)])
    np.testing.assert_allclose(found.vertices @ turn, expected.vertices, atol=1e-9)


@pytest.mark.slow
def test_the_errors_are_the_scatter_of_fluxes_over_other_shapes_and_spins(tmp_path):
    rows, axes = example_rows(4)[1:9:3], np.array([1.5, 1.1, 1])
    settings = settings_for(tmp_path, rows, {"ellipsoid": axes.tolist()}, thermal_inertia=150)
    settings["numerics"] = COARSE
    fitted = settings | {"parameters": settings["parameters"] | {"diameter_km": SIZE}}
    only_geometry = dict.fromkeys(["by_frame", "by_visit", "by_band"], 0)
    fitted["asteroid"] = settings["asteroid"] | {"uncertainty": only_geometry}
    table = target_of(load_analysis(fitted)).prepare()
    errors = FLUX_TABLE.decode(FLUX_TABLE.encode(table)).shape_errors

    centre, random = fluxes_of(settings), np.random.default_rng(1)
    angles = [SPIN["longitude"], 90 - SPIN["latitude"], SPIN["phase"]]
    # The body is tilted about axes that are fixed in space, whatever its phase.
    upright = Rotation.from_euler("ZY", angles[:2], degrees=True)
    changes = []
    for ratio, height, *tilt, turn in stats.qmc.MultivariateNormalQMC(
        np.zeros(5), rng=random
    ).random(64):
        wrong = upright * Rotation.from_rotvec([*np.multiply(7, tilt), 0], degrees=True)
        longitude, colatitude, phase = wrong.as_euler("ZYZ", degrees=True)
        spin = {"longitude": longitude % 360, "latitude": 90 - colatitude}
        spin["phase"] = (phase + angles[2] + 10 * turn) % 360
        shape = {
            "ellipsoid": (axes * np.exp([0.05 * ratio, -0.05 * ratio, 0.15 * height])).tolist()
        }
        other = settings | {"asteroid": {"shape": shape, "spin": SPIN | spin}}
        changes.append(np.log(fluxes_of(other) / centre))
    sigma = np.linalg.norm(errors.terms, axis=0)
    np.testing.assert_allclose(sigma, np.std(changes, axis=0), rtol=0.25)
    np.testing.assert_allclose(errors.log_offset, np.mean(changes, axis=0), atol=0.15 * sigma.min())


@pytest.mark.slow
def test_a_wrong_shape_is_warned_of_until_its_errors_are_stated_and_then_held(tmp_path):
    settings, truth = imperfect_body(tmp_path, 4)
    settings |= SMALL
    result = thermassim.sample_posterior(settings)
    assert all(holds(result, name, value) for name, value in truth.items())
    assert "quote this" in text_of(result)
    assert "% for diameter_km" in result.attrs["notes"]

    del settings["asteroid"]["uncertainty"]
    silent = quietly(thermassim.sample_posterior, settings)
    assert not holds(silent, "diameter_km", truth["diameter_km"])
    assert "assumes that the shape and the spin are exact" in silent.attrs["warnings"]
    assert "quote this" not in text_of(silent)

    settings["asteroid"]["uncertainty"] = "none"
    chosen = quietly(thermassim.sample_posterior, settings)
    np.testing.assert_array_equal(chosen.diameter_km, silent.diameter_km)
    assert "are exact" not in chosen.attrs["warnings"]


@pytest.mark.parametrize(
    ("spin", "free"),
    [
        ({}, {"crater_fraction": {"bounds": [0, 1]}}),
        ({"period_hours": 9}, {}),
        ({"longitude": 70, "latitude": -35}, {}),
        ({}, {"thermal_inertia": 150}),
    ],
)
@pytest.mark.slow
def test_rescaled_and_mirrored_solutions_are_the_direct_ones(tmp_path, spin, free):
    settings = sphere(tmp_path, example_rows(8), {"spin": spin, "uncertainty": "none"}, **free)
    analysis = load_analysis(settings)
    target = target_of(analysis)
    problem, _ = target.problem(target.prepare())
    samples = draw(problem.priors, 5, np.random.default_rng(1))
    for sample, own in zip(samples.T, problem.model.predict(samples).T, strict=True):
        exact = fluxes_of(settings, **dict(zip(analysis.parameters.free, sample, strict=True)))
        np.testing.assert_allclose(own, exact, rtol=0.02 if "crater_fraction" in free else 0.01)


def test_an_unknown_pole_is_uniform_over_the_sky():
    prior = Prior("pole_latitude", -90, 90, isotropic=True)
    assert np.mean(np.abs(prior.evenly_spread(1000)) < 30) == pytest.approx(0.5)
    latitudes = np.linspace(-30, 30, 601)
    density = np.exp(prior.log_density(latitudes))
    assert np.trapezoid(density, latitudes) == pytest.approx(0.5, abs=1e-5)


def test_a_body_of_unknown_spin_reports_its_size_first_and_admits_to_no_inertia(tmp_path):
    bright = {"absolute_magnitude": 17}
    rows = generated_rows(tmp_path, example_rows()[1:3], bright)
    settings = sphere(tmp_path, rows, bright)
    del settings["asteroid"]["spin"]
    stored = load_analysis(settings).settings
    assert stored["asteroid"]["uncertainty"] == "typical"
    assert load_analysis(stored).settings == stored
    result = thermassim.sample_posterior(settings)
    assert holds(result, "diameter_km", 2)
    heading, size, albedo, *rest = text_of(result).splitlines()
    assert "quote this" in heading
    assert (size.split()[0], albedo.split()[0]) == ("diameter_km", "geometric_albedo")
    assert "The data do not constrain the thermal inertia" in "".join(rest)
    assert "log-uniform, from 2 to 48 h" in result.attrs["assumes"]


def test_the_error_of_h_reaches_the_geometric_albedo(tmp_path):
    rows = generated_rows(tmp_path, example_rows(8)[1::3], {"absolute_magnitude": 18})
    settings = sphere(tmp_path, rows, {"absolute_magnitude": {"normal": [18, 0.3]}})
    result = quietly(thermassim.sample_posterior, settings)
    expected = np.hypot(0.3 * 0.4 * np.log(10), 2 * np.log(result.diameter_km.values).std())
    assert np.log(result.geometric_albedo.values).std() == pytest.approx(expected, rel=0.15)


def test_sunlight_is_warned_of_if_left_out_and_its_albedo_ratio_can_be_found(tmp_path):
    bright = {"absolute_magnitude": 15.8}
    rows = generated_rows(tmp_path, example_rows(4), bright, infrared_albedo_ratio=1.6)
    fit = quietly(thermassim.sample_posterior, sphere(tmp_path, rows))
    assert "reflected sunlight is left out" in fit.attrs["warnings"]
    thermal = sphere(tmp_path, rows[rows.wavelength_um > 5], albedo=0.08)
    assert "sunlight" not in quietly(thermassim.sample_posterior, thermal).attrs["warnings"]

    rows["error_jy"] /= 6  # At 3%, a higher inertia can make up for the brighter sunlight.
    ratio = {"infrared_albedo_ratio": {"bounds": [0, 4]}}
    result = quietly(thermassim.sample_posterior, sphere(tmp_path, rows, bright, **ratio))
    assert holds(result, "infrared_albedo_ratio", 1.6)
    assert not holds(result, "infrared_albedo_ratio", 1)
    assert holds(result, "thermal_inertia", 100)


def test_a_table_up_to_a_high_albedo_stays_accurate(tmp_path):
    settings = sphere(tmp_path, example_rows(8)[:3], {"absolute_magnitude": 15.5})
    settings["parameters"]["diameter_km"] = {"bounds": [0.5, 4]}
    target = target_of(load_analysis(settings))
    problem, _ = target.problem(target.prepare())
    found = problem.model.predict(np.array([[100.0], [2.0]]))[:, 0]
    np.testing.assert_allclose(
        found, fluxes_of(settings, thermal_inertia=100, diameter_km=2), 0.003
    )


@pytest.mark.parametrize(
    ("section", "change", "cure"),
    [
        ("asteroid", {"uncertainty": "usual"}, "write `typical`, `none`"),
        ("asteroid", {"uncertainty": {"pole": 3}}, "pole_degrees"),
        ("asteroid", {"shape": {"ellipsoid": [2, 1, 1]}, "spin": {}}, "unless the shape is"),
        ("asteroid", {"spin": {"longitude": 3}}, "spin.latitude: is required"),
        ("asteroid", {"uncertainty": {"axis_ratio": 0.2}}, "give `by_frame`"),
        ("parameters", {"period_hours": 5}, "keep one"),
        ("parameters", {"absolute_magnitude": 15}, "belongs under `asteroid`"),
        ("parameters", {"infrared_albedo_ratio": 1.4}, "needs `asteroid.absolute_magnitude`"),
        ("parameters", {"emissivity": {"bounds": [0.8, 1], "isotropic": True}}, "`pole_latitude`"),
    ],
)
def test_faults_are_named(tmp_path, section, change, cure):
    settings = sphere(tmp_path, example_rows(8))
    settings[section] |= change
    assert cure in refusal(thermassim.load_config, settings)


def test_a_phase_angle_alone_serves_only_an_unknown_pole(tmp_path):
    rows = example_rows()[1:2].assign(r=1.3, delta=0.7, alpha=50)
    settings = sphere(tmp_path, rows)
    observations = {key: settings["observations"][key] for key in ("file", "channels")}
    geometry = {"sun_distance": "r", "observer_distance": "delta", "phase_angle": "alpha"}
    settings["observations"] = observations | geometry
    assert "whose pole is left out" in refusal(thermassim.load_config, settings)
    settings["asteroid"]["spin"] = {"period_hours": 6}
    assert load_analysis(load_analysis(settings).settings).parameters.nuisances
    settings |= {"asteroid": {"shape": "sphere"}, "ground": {"model": "regolith"}}
    assert "on homogeneous ground only" in refusal(thermassim.load_config, settings)


def test_synthetic_fluxes_of_a_sphere_give_back_its_size(tmp_path):
    errors = dict.fromkeys(["by_frame", "by_visit", "by_band", "pole_degrees"], 0)
    settings = sphere(tmp_path, example_rows(4), {"uncertainty": errors}, thermal_inertia=100)
    settings["observations"]["synthetic"] = {"truth": {"diameter_km": 2}, "noise": False}
    result = quietly(thermassim.sample_posterior, settings)
    assert result.diameter_km.median().item() == pytest.approx(2, rel=0.005)
