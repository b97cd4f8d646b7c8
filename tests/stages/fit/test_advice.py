"""What a run says about data and results that could mislead."""

import arviz
import astropy.units
import cf_units
import numpy as np
import pint
import pytest
from scipy import stats
from support import SMALL, measured, numbers, observed, prepared, quietly, refusal

import thermassim
from thermassim.cli import main
from thermassim.config.loading import load_analysis
from thermassim.inference.diagnostics import FILTER_AGREEMENT, SAMPLER_AGREEMENT, r_hat
from thermassim.inference.priors import Prior
from thermassim.inference.statistics import find_modes
from thermassim.io.results.posterior_files import POSTERIOR
from thermassim.io.results.result import Result
from thermassim.reporting.summary import summarise_posteriors, summarise_properties
from thermassim.stages.fit.derived import derive
from thermassim.stages.prepare.numerics import numerical_error_warnings

NIGHT = np.arange(18.5, 30, 0.5) % 24


def sampled(settings):
    return quietly(thermassim.sample_posterior, settings)


def test_one_outlier_is_named_by_its_line_and_can_be_left_out(tmp_path):
    settings = measured(tmp_path, NIGHT, offset=40.0 * (np.arange(NIGHT.size) == 10))
    assert "`exclude_lines: [12]`" in sampled(settings).warnings
    settings["observations"]["exclude_lines"] = [12]
    result = sampled(settings)
    assert (result.warnings, float(result.thermal_inertia.mean())) == (
        "",
        pytest.approx(220, abs=3),
    )


def test_a_misfit_of_all_rows_is_not_blamed_on_one(tmp_path):
    said = sampled(measured(tmp_path, NIGHT, offset=np.linspace(-8, 8, NIGHT.size))).warnings
    assert "Check the geometry" in said


def test_errors_far_too_large_are_a_warning(tmp_path):
    settings = measured(tmp_path, NIGHT)
    settings["observations"]["channels"]["T"]["sigma"] = 20
    assert "far too small to be true" in sampled(settings).warnings


def test_two_modes_are_named_with_their_weights(tmp_path):
    settings = measured(tmp_path, np.array([16.5]), sigma=0.3, noise=0, thermal_inertia=500)
    settings["parameters"]["thermal_inertia"]["log_uniform"] = True
    sampled(settings).to_netcdf(tmp_path / "smc.nc")
    result = Result.read(tmp_path / "smc.nc")
    low, high = find_modes(result["thermal_inertia"])
    assert (low.mean(), high.mean()) == pytest.approx((80, 500), rel=0.15)
    posterior = POSTERIOR.decode(result)
    text = " ".join(summarise_posteriors(observed(settings), [posterior]).text.split())
    assert "thermal_inertia two modes" in text
    assert f"({high.size / (low.size + high.size):.0%})" in text
    assert (
        "several modes" in summarise_properties(derive(load_analysis(settings), [posterior])).text
    )


@pytest.mark.parametrize(
    "shape", [stats.norm(), stats.t(2), stats.uniform(), stats.loguniform(1, 1e4), stats.expon()]
)
@pytest.mark.parametrize("count", [200, 2000])
def test_one_mode_is_never_split(shape, count):
    assert all(len(find_modes(shape.rvs(count, random_state=seed))) == 1 for seed in range(30))


def test_modes_on_a_circle_are_not_cut_at_north():
    angles = np.random.default_rng(1).normal(np.repeat([0, 180], [700, 300]), 10) % 360
    assert sorted(mode.size for mode in find_modes(angles, 360)) == [300, 700]


def test_r_hat_sees_a_run_that_is_too_narrow_as_arviz_does():
    values = np.random.default_rng(1).normal(size=(4, 500)) * [[1], [1], [1], [0.05]]
    assert r_hat(values, None) > SAMPLER_AGREEMENT
    assert r_hat(values, None) == pytest.approx(arviz.rhat(values), rel=0.05)
    apart = np.random.default_rng(1).normal([[0], [100]], size=(2, 50))
    assert r_hat(apart, None) > FILTER_AGREEMENT


def test_a_normal_prior_on_a_circle_is_wrapped():
    prior = Prior("azimuth", 0, 360, (5, 20), period=360)
    around = (prior.evenly_spread(2000) + 180) % 360 - 180
    assert (around.mean(), around.std()) == pytest.approx((5, 20), abs=0.02)
    assert np.ptp(prior.log_density(np.array([355.0, 15.0]))) < 1e-12


@pytest.mark.parametrize("method", [thermassim.assimilate, thermassim.sample_posterior])
def test_an_azimuth_that_the_data_cannot_see_keeps_its_wrapped_prior(tmp_path, method):
    settings = measured(tmp_path, NIGHT) | {"filter": {"simulations": 10, "rotations": 2}}
    settings["parameters"]["azimuth"] = {"normal": [5, 20], "bounds": [0, 360]}
    found = numbers(quietly(method, settings), "azimuth")
    assert (found["mean"] + 180) % 360 - 180 == pytest.approx(5, abs=4)


@pytest.mark.slow
def test_a_large_numerical_error_is_told_before_the_fit_with_advice_that_works(tmp_path):
    mercury = {"body": {"day_length_hours": 4222.6, "distance_au": 0.39}, "site": {}}
    fine = mercury | {"numerics": {"steps_per_rotation": 30_720}}
    settings = measured(
        tmp_path, np.array([3, 6.03, 6.07, 9, 21]), 1, 0, changes=fine, thermal_inertia=80
    )
    settings["parameters"]["thermal_inertia"] = {"bounds": [60, 100]}

    def said(**numerics):
        own = settings | {"numerics": numerics}
        return "".join(numerical_error_warnings(load_analysis(own), observed(own)))

    by_default = said()
    assert "at 06:0" in by_default
    steps = int(by_default.partition("steps_per_rotation` to ")[2].partition(".")[0])
    assert "steps_per_rotation" not in said(steps_per_rotation=steps)
    assert "numerics.nodes" in said(steps_per_rotation=steps, nodes=8)
    assert "numerical error" in sampled(settings | {"numerics": {}}).warnings


def test_check_prints_every_band(capsys):
    assert main(["check", "config.yaml"]) == 0
    assert "w10: 8" in capsys.readouterr().out


def test_a_bright_body_far_from_the_sun_is_not_too_cold(tmp_path):
    far = {"body": {"day_length_hours": 379, "distance_au": 96}, "site": {}}
    settings = measured(tmp_path, NIGHT, 0.2, changes=far, thermal_inertia=3, albedo=0.96)
    assert prepared(settings)["observed"].max() < 15
    settings["parameters"]["albedo"], settings["body"]["distance_au"] = 0.05, 70
    assert "colder than" in refusal(prepared, settings)


def test_a_radiance_that_is_noise_about_zero_is_fitted(tmp_path):
    moon = {"body": {"day_length_hours": 708.7, "distance_au": 1}, "site": {}}
    settings = measured(tmp_path, NIGHT[1:], changes=moon, thermal_inertia=55)
    near = np.random.default_rng(2).normal(-3e-4, 1e-3, NIGHT.size - 1)
    header, *rows = (tmp_path / "data.csv").read_text().splitlines()
    lines = [f"{header},near", *(f"{row},{x}" for row, x in zip(rows, near, strict=True))]
    (tmp_path / "data.csv").write_text("\n".join(lines))
    channel = {"quantity": "radiance", "unit": "W/m2/sr", "sigma": 1e-3, "band_um": [4.5, 5.5]}
    settings["observations"]["channels"]["near"] = channel
    assert sampled(settings).thermal_inertia.mean() == pytest.approx(55, abs=1)


def test_no_library_misreads_the_unit_of_thermal_inertia(finished_once):
    unit = finished_once.load("smc.nc").thermal_inertia.units
    assert astropy.units.Unit(unit) == astropy.units.Unit("kg / (K s(5/2))")
    registry = pint.UnitRegistry()
    assert registry.Quantity(1, unit).to("kg / K / s ** 2.5").magnitude == pytest.approx(1)
    with pytest.raises(ValueError, match="parse"):
        cf_units.Unit(unit)


def test_arviz_opens_the_posterior(finished_once):
    opened = arviz.from_netcdf(finished_once.results / "smc.nc").posterior.thermal_inertia
    assert opened.dims == ("chain", "draw")
    np.testing.assert_array_equal(opened, finished_once.load("smc.nc").thermal_inertia)


def test_a_quantity_in_a_config_is_refused_by_its_key():
    for hours in (600 * astropy.units.min, pint.Quantity(20, "degree")):
        settings = SMALL | {"body": {"day_length_hours": hours, "distance_au": 1}}
        assert "body.day_length_hours" in refusal(thermassim.load_config, settings)
