"""What version 0.1.0 promised. Later versions may add to these names, and must keep them."""

import inspect
import json
import re
import typing

import numpy as np
import pandas as pd
import pytest
import xarray
from pydantic import BaseModel
from support import ROOT, example, quietly

import thermassim
from thermassim._cli import _parser
from thermassim._config.schema import Config
from thermassim.io._result import Result

RELEASE = ROOT / "tests" / "releases" / "0.1.0"
NAMES = json.loads((RELEASE / "names.json").read_text())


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
    grounds = [thermassim.load_config(example(name)) for name in ("dust_on_rock", "moon")]
    return {
        "python": thermassim.__all__,
        "rules": sorted(re.findall(r"^rule (\w+):", rules, re.MULTILINE)),
        "parameters": sorted({name for config in grounds for name in config._quantities}),
        "config": sorted(set(config_keys())),
    }


@pytest.mark.parametrize("kind", NAMES)
def test_released_names_still_exist(kind):
    assert set(NAMES[kind]) <= set(current_names()[kind])


def test_released_calls_still_bind():
    inspect.signature(thermassim.load_config).bind(source="config.yaml")
    inspect.signature(thermassim.simulate).bind("config.yaml", thermal_inertia=300)
    for function in (thermassim.assimilate, thermassim.sample_posterior):
        inspect.signature(function).bind(config="config.yaml")
    assert all(hasattr(thermassim, name) for name in NAMES["python"])
    for line in ("init d", "check c", "run c --cores 2", "simulate c -o a --output b --set x=1"):
        assert _parser().parse_args(line.split()).command == line.split()[0]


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


@pytest.mark.parametrize("path", sorted(RELEASE.rglob("*.nc")), ids=lambda path: path.name)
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
        quietly(method, RELEASE / "config.yaml"),
    )
    for name, variable in stored.variables.items():
        assert (fresh[name].dims, fresh[name].attrs.get("units")) == (
            variable.dims,
            variable.attrs.get("units"),
        )
    np.testing.assert_allclose(fresh.observed, stored.observed)
    assert (
        abs(fresh.thermal_inertia.mean() - stored.thermal_inertia.mean())
        < stored.thermal_inertia.std()
    )


@pytest.mark.parametrize("name", ["summary.csv", "derived.csv"])
def test_released_tables_keep_their_columns(name, finished_once):
    assert [*pd.read_csv(RELEASE / "results" / name)] == [
        *pd.read_csv(finished_once.results / name)
    ]
