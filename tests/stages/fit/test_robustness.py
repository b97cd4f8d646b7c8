"""Threads, unphysical members and very many rows."""

import subprocess
import sys

import numpy as np
import pytest
import xarray
from support import SMALL, example, measured, numbers, problem, quietly, refusal

import thermassim
from thermassim.model.observed_spot import ObservedSpot

THREADED = """
import sys, warnings, thermassim
from concurrent.futures import ThreadPoolExecutor
warnings.simplefilter("ignore")
settings = eval(sys.argv[1])
with ThreadPoolExecutor(4) as pool:
    results = pool.map(thermassim.assimilate, [settings] * 8)
    print(len({float(result.thermal_inertia.mean()) for result in results}))
"""


def test_fresh_processes_may_start_from_threads_that_read_netcdf(tmp_path):
    settings = measured(tmp_path, np.arange(18.0, 24)) | {
        "filter": {"simulations": 1, "rotations": 1}
    }
    hours, values = np.loadtxt(tmp_path / "data.csv", delimiter=",", skiprows=1).T
    xarray.Dataset({"t": ("row", hours), "T": ("row", values)}).to_netcdf(tmp_path / "data.nc")
    settings["observations"]["file"] = str(tmp_path / "data.nc")
    for _ in range(4):
        command = [sys.executable, "-c", THREADED, repr(settings)]
        assert subprocess.check_output(command, text=True) == "1\n"


def with_any_emissivity(upper=1):
    settings = example("ryugu") | {"seed": 4}
    settings["parameters"]["emissivity"] = {"bounds": [0, upper]}
    return settings


def test_an_unphysical_draw_has_no_likelihood_and_harms_no_neighbour():
    target = problem(with_any_emissivity())
    samples = np.array([[300.0] * 2, [0.95, 0], [0.05] * 2, [0.0] * 2, [80.0] * 2])
    together = target.log_likelihood(samples)
    assert together.tolist() == pytest.approx([target.log_likelihood(samples[:, :1])[0], -np.inf])


@pytest.mark.slow
def test_the_sampler_counts_unphysical_draws_and_stops_only_if_most_are():
    result = quietly(thermassim.sample_posterior, with_any_emissivity(1e-3) | SMALL)
    assert result.unphysical.sum() > 0
    assert "were unphysical" in result.notes
    assert quietly(thermassim.sample_posterior, with_any_emissivity()).emissivity.min() > 0.1
    said = refusal(thermassim.sample_posterior, with_any_emissivity(1e-6) | SMALL)
    assert "of the prior is unphysical" in said


def test_the_filter_replaces_an_unphysical_member_and_says_so(monkeypatch):
    forecast = ObservedSpot.forecast

    def with_one_stray(self, profiles, samples, update, first):
        profiles[:, 3] *= -1 if first else 1
        return forecast(self, profiles, samples, update, first)

    monkeypatch.setattr(ObservedSpot, "forecast", with_one_stray)
    result = quietly(thermassim.assimilate, example("synthetic"))
    assert "1 time(s) a member became unphysical" in result.warnings
    assert result.thermal_inertia.mean() == pytest.approx(300, abs=2)


def test_members_that_end_without_a_periodic_state_are_replaced():
    settings = example("ryugu") | {"filter": {"simulations": 2, "rotations": 1}}
    settings["observations"]["channels"]["w10"]["sigma"] = 1e12  # so that nothing is learnt
    start = {"mean": 0.5, "within_simulation": 0.4}
    settings["parameters"]["emissivity"] = {
        "bounds": [0, 1],
        "boundary": "clip",
        "start": start,
        "random_walk": 0,
    }
    result = quietly(thermassim.assimilate, settings)
    assert result.unphysical.sum() > 0
    assert result.emissivity.min() > 0


@pytest.mark.parametrize("uneven", [False, True])
def test_binning_changes_no_likelihood(tmp_path, monkeypatch, uneven):
    random = np.random.default_rng(1)
    settings = measured(tmp_path, random.uniform(17, 30, 6000) % 24, 0.2, noise=5)
    settings["parameters"]["model_error"] = {"bounds": [0, 5]}
    settings["observations"]["channels"]["T"]["shared_sigma"] = 0.3
    if uneven:
        rows = np.loadtxt(tmp_path / "data.csv", delimiter=",", skiprows=1)
        table = np.column_stack([rows, random.uniform(0.15, 0.6, 6000)])
        np.savetxt(tmp_path / "data.csv", table, "%.6f", ",", header="t,T,e", comments="")
        settings["observations"]["channels"]["T"]["sigma"] = "e"
    binned = problem(settings)
    monkeypatch.setattr("thermassim.stages.prepare.selection._MAX_ROWS", 10_000)
    whole = problem(settings)
    assert binned.likelihood.observed.size < (4000 if uneven else 530)
    samples = np.array([[220, 221, 219, 220, 220], [0.95, 0.95, 0.95, 0.93, 0.98]])
    ours, exact = binned.log_likelihood(samples), whole.log_likelihood(samples)
    assert ours - ours[0] == pytest.approx(exact - exact[0], abs=0.4 if uneven else 1e-5)
    assert uneven or ours == pytest.approx(exact, abs=1e-5)


@pytest.mark.slow
def test_model_error_means_the_same_on_both_sides_of_the_binning_limit(tmp_path):
    for rows in (5000, 5001):
        settings = measured(tmp_path, np.linspace(18, 30, rows) % 24, 0.2, noise=5) | SMALL
        settings["parameters"] |= {"model_error": {"bounds": [0, 5]}}
        found = numbers(quietly(thermassim.sample_posterior, settings), "model_error")
        assert (found["mean"], found["two_sigma"]) == pytest.approx((0.98, 0.02), abs=0.015)
