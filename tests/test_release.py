"""The names, configs and stored results of every release must go on working."""

import inspect
import json
import re
import shutil
import typing

import numpy as np
import pandas as pd
import pytest
import xarray
from projects import Project
from pydantic import BaseModel
from support import ROOT, example, numbers, quietly

import thermassim
from thermassim.cli.parser import command_parser
from thermassim.config.loading import load_analysis
from thermassim.config.schema import Config
from thermassim.io.results.asteroid_files import ANY_POSTERIOR, FLUX_TABLE
from thermassim.io.results.gridded_maps import MAP_GRID
from thermassim.io.results.map_files import MAP
from thermassim.io.results.posterior_files import POSTERIOR
from thermassim.io.results.result import Result
from thermassim.io.results.spot_files import LOOKUP, OBSERVATIONS, SAMPLER_RUN, SIMULATION
from thermassim.io.results.study_files import CALIBRATION, SWEEP

RELEASES = ROOT / "tests" / "releases"
RELEASE, SECOND, THIRD = RELEASES / "0.1.0", RELEASES / "0.2.0", RELEASES / "0.3.0"
FOURTH = RELEASES / "0.4.0"
NAMES = json.loads((FOURTH / "names.json").read_text())


def with_a_point_sun(source):
    """Load a config with the sun as a point source, as the first two releases modelled it."""
    config = thermassim.load_config(source)
    numerics = config.numerics.model_copy(update={"point_sun": True})
    return config.model_copy(update={"numerics": numerics})


def config_keys(kind=Config, prefix=""):
    if inspect.isclass(kind) and not typing.get_args(kind) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield prefix + name
            yield from config_keys(field.annotation, f"{prefix}{name}.")
    else:
        for part in typing.get_args(kind):
            yield from config_keys(part, prefix)


def current_names():
    rules = "".join(
        path.read_text() for path in [ROOT / "Snakefile", *ROOT.glob("workflow/rules/*.smk")]
    )
    grounds = [load_analysis(example(name)) for name in ("dust_on_rock", "moon", "asteroid/config")]
    return {
        "python": thermassim.__all__,
        "rules": sorted(re.findall(r"^(?:rule|checkpoint) (\w+):", rules, re.MULTILINE)),
        "parameters": sorted({name for each in grounds for name in each.parameters.quantities}),
        "config": sorted(set(config_keys())),
    }


@pytest.mark.parametrize("kind", NAMES)
@pytest.mark.parametrize("release", [RELEASE, SECOND, THIRD, FOURTH], ids=lambda path: path.name)
def test_released_names_still_exist(release, kind):
    assert set(json.loads((release / "names.json").read_text())[kind]) <= set(current_names()[kind])


def test_released_calls_still_bind():
    inspect.signature(thermassim.load_config).bind(source="config.yaml")
    inspect.signature(thermassim.simulate).bind("config.yaml", thermal_inertia=300)
    for function in (thermassim.assimilate, thermassim.sample_posterior, thermassim.map_sites):
        inspect.signature(function).bind(config="config.yaml")
    inspect.signature(thermassim.summary).bind(result="smc.nc")
    inspect.signature(thermassim.plot).bind(result="smc.nc", name="corner")
    inspect.signature(thermassim.plot).bind(result="smc.nc")
    inspect.signature(thermassim.derived).bind(result="smc.nc", grain_density=1, specific_heat=1)
    assert command_parser().parse_args(["init", "d", "--example", "map"]).example == "map"
    assert all(hasattr(thermassim, name) for name in NAMES["python"])
    for line in ("init d", "check c", "run c --cores 2", "simulate c -o a --output b --set x=1"):
        assert command_parser().parse_args(line.split()).command == line.split()[0]


def test_every_key_and_parameter_is_documented():
    words = set(
        re.findall(r"\w+", "".join(p.read_text(encoding="utf-8") for p in ROOT.glob("docs/*.md")))
    )
    names = current_names()
    assert {
        key.split(".")[-1] for key in names["config"] + names["parameters"] + names["rules"]
    } - words <= {
        "calibration_parts",
        "sweep_parts",
    }


@pytest.mark.parametrize(
    "path", sorted(RELEASES.glob("*/results/**/*.nc")), ids=lambda path: path.name
)
def test_released_results_open_whole(path):
    stored, ours = xarray.load_dataset(path), Result.read(path)
    assert stored.format_version == 1
    xarray.testing.assert_equal(ours.to_xarray(), stored)


@pytest.mark.parametrize(
    ("method", "file"),
    [(thermassim.assimilate, "posterior.nc"), (thermassim.sample_posterior, "smc.nc")],
)
def test_the_released_config_still_gives_its_results(method, file):
    stored, fresh = (
        xarray.load_dataset(RELEASE / "results" / file),
        quietly(method, with_a_point_sun(RELEASE / "config.yaml")),
    )
    for name, variable in stored.variables.items():
        unit = variable.attrs.get("units")
        unit = "J m^-2 K^-1 s^(-1/2)" if unit == "J m-2 K-1 s-1/2" else unit  # UDUNITS misread it.
        assert (fresh[name].dims, fresh[name].attrs.get("units")) == (variable.dims, unit)
    np.testing.assert_allclose(fresh.observed, stored.observed)
    for name in stored.attrs["parameters"].split():
        if method is thermassim.assimilate:
            np.testing.assert_allclose(fresh[name], stored[name], rtol=1e-6)
        else:
            assert_within_sampling_error(numbers(fresh, name), numbers(stored, name), 200)


@pytest.mark.parametrize(
    ("method", "config", "file"),
    [
        ("assimilate", "site", "posterior"),
        ("sample_posterior", "site", "smc"),
        ("map_sites", "map", "map"),
    ],
)
def test_the_second_releases_configs_still_give_their_results(method, config, file):
    stored = xarray.load_dataset(SECOND / "results" / f"{file}.nc")
    fresh = quietly(getattr(thermassim, method), SECOND / f"{config}.yaml")
    for name, variable in stored.variables.items():
        assert (fresh[name].dims, fresh[name].attrs.get("units")) == (
            variable.dims,
            variable.attrs.get("units"),
        )
    if config == "map":
        stored, fresh = stored.isel(site=0), fresh.isel(site=0)
    for name in stored.attrs["parameters"].split():
        assert_within_sampling_error(numbers(fresh, name), numbers(stored, name), 200)


def test_the_third_releases_configs_still_give_their_results():
    stored = xarray.load_dataset(THIRD / "results" / "smc.nc")
    fresh = quietly(thermassim.sample_posterior, THIRD / "asteroid.yaml")
    for name in stored.attrs["parameters"].split():
        assert_within_sampling_error(numbers(fresh, name), numbers(stored, name), 200)
    assert thermassim.summary(fresh).parameter.tolist() == (
        pd.read_csv(THIRD / "results" / "summary.csv").parameter.tolist()
    )
    stored = xarray.load_dataset(THIRD / "results" / "map.nc")
    fresh = quietly(thermassim.map_sites, THIRD / "globe.yaml")
    assert fresh.site.values.tolist() == stored.site.values.tolist()
    apart = abs(fresh.thermal_inertia_summary - stored.thermal_inertia_summary)
    assert (apart < 0.3 * stored.thermal_inertia_summary.sel(statistic="two_sigma")).all()


@pytest.mark.parametrize("name", ["asteroid", "unknown_spin"])
def test_the_fourth_releases_asteroids_still_give_their_results(name):
    stored = xarray.load_dataset(FOURTH / "results" / name / "smc.nc")
    fresh = quietly(thermassim.sample_posterior, FOURTH / f"{name}.yaml")
    for parameter in ("thermal_inertia", "diameter_km"):
        found, expected = (np.log(result[parameter].to_dataset()) for result in (fresh, stored))
        assert_within_sampling_error(numbers(found, parameter), numbers(expected, parameter), 200)


def test_the_fourth_releases_images_still_give_their_map():
    stored = xarray.load_dataset(FOURTH / "results" / "images" / "map.nc")
    fresh = quietly(thermassim.map_sites, FOURTH / "images.yaml")
    assert fresh.site.values.tolist() == stored.site.values.tolist()
    apart = abs(fresh.thermal_inertia_summary - stored.thermal_inertia_summary)
    assert (apart < 0.3 * stored.thermal_inertia_summary.sel(statistic="two_sigma")).all()


def assert_within_sampling_error(fresh, stored, samples):
    """Require the medians and the widths to agree within 3.5 standard errors of a difference."""
    error = 3.5 * np.sqrt(2 / samples)
    assert abs(fresh["median"] - stored["median"]) < 1.25 * error * stored["two_sigma"] / 2
    assert fresh["two_sigma"] == pytest.approx(stored["two_sigma"], rel=0.8 * error)


@pytest.mark.parametrize("name", ["ryugu", "synthetic", "dust_on_rock", "moon"])
@pytest.mark.slow
def test_the_released_examples_still_give_their_numbers(name):
    stored = pd.read_csv(RELEASE / "examples" / f"{name}.csv").set_index(["method", "parameter"])
    filtered = quietly(thermassim.assimilate, with_a_point_sun(example(name)))
    sampled = quietly(thermassim.sample_posterior, example(name))
    for parameter in filtered.attrs["parameters"].split():
        expected = stored.loc["esrf", parameter].drop("unit").to_dict()
        assert numbers(filtered, parameter) == pytest.approx(expected, rel=1e-4)
        if parameter != "azimuth":  # Its tails dominate its spread.
            found = numbers(sampled, parameter)
            assert_within_sampling_error(found, stored.loc["smc", parameter], 2000)


def test_a_run_over_a_released_results_folder_works(tmp_path):
    project = Project.create(tmp_path)
    results = shutil.copytree(RELEASE / "results", tmp_path / "results" / "release")
    project.run("summary", "--configfile", RELEASE / "config.yaml")
    stored, fresh = (pd.read_csv(x / "summary.csv") for x in (RELEASE / "results", results))
    assert fresh["mean"].tolist() == pytest.approx(stored["mean"].tolist(), rel=0.01)
    assert xarray.load_dataset(results / "smc.nc").thermassim_version == thermassim.__version__


@pytest.mark.parametrize("name", ["summary.csv", "derived.csv"])
def test_released_tables_keep_their_columns(name, finished_once):
    assert [*pd.read_csv(RELEASE / "results" / name)] == [
        *pd.read_csv(finished_once.results / name)
    ]


LAYOUTS = {
    "observations": OBSERVATIONS,
    "lookup": LOOKUP,
    "simulations": SIMULATION,
    "smc_runs": SAMPLER_RUN,
    "posterior": POSTERIOR,
    "smc": ANY_POSTERIOR,
    "flux_table": FLUX_TABLE,
    "map_grid": MAP_GRID,
    "calibration": CALIBRATION,
    "sweep": SWEEP,
    "map": MAP,
}


@pytest.mark.parametrize(
    "path", sorted(RELEASES.glob("*/results/**/*.nc")), ids=lambda path: path.name
)
def test_released_results_lose_nothing_as_typed_values(path):
    stored, layout = Result.read(path), LAYOUTS.get(path.stem) or LAYOUTS[path.parent.name]
    again = layout.encode(layout.decode(stored))
    for name, (dims, values, attrs) in stored.variables.items():
        ours = again.variables[name]
        assert (ours.dims, ours.attrs.get("units")) == (dims, attrs.get("units"))
        if values.dtype.kind == "f":
            np.testing.assert_allclose(ours.values, values, rtol=1e-12, atol=1e-300)
        else:
            np.testing.assert_array_equal(ours.values, values)
