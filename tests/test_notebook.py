"""``summary`` and ``plot``, against the tables that earlier releases wrote."""

from functools import partial

import pandas as pd
import pytest
import xarray
from support import ROOT, example, quietly

import thermassim

FIRST, SECOND = (ROOT / "tests" / "releases" / name / "results" for name in ("0.1.0", "0.2.0"))


@pytest.mark.parametrize("opened", [str, xarray.load_dataset])
@pytest.mark.parametrize("folder", [FIRST, SECOND], ids=["0.1.0", "0.2.0"])
def test_the_summary_is_the_workflows(folder, opened):
    tables = [thermassim.summary(opened(folder / name)) for name in ("posterior.nc", "smc.nc")]
    stored = pd.read_csv(folder / "summary.csv", dtype={"unit": str})
    pd.testing.assert_frame_equal(pd.concat(tables, ignore_index=True), stored, rtol=1e-6)


@pytest.mark.parametrize("opened", [str, xarray.load_dataset])
def test_a_maps_summary_is_the_workflows(opened):
    stored = pd.read_csv(SECOND / "map.csv", dtype={"unit": str, "site": str, "flags": str})
    ours = thermassim.summary(opened(SECOND / "map.nc"))
    pd.testing.assert_frame_equal(ours, stored.fillna({"flags": ""}), rtol=1e-6, check_dtype=False)


@pytest.mark.parametrize(
    ("path", "name"),
    [
        (FIRST / "posterior.nc", "convergence"),
        (SECOND / "smc.nc", "day"),
        (SECOND / "map.nc", "map_flags"),
    ],
)
def test_a_notebook_can_display_the_figure(path, name):
    assert thermassim.plot(xarray.load_dataset(path), name)._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("config", [example("synthetic"), SECOND.parent / "site.yaml"])
def test_a_simulation_shows_its_values_and_its_day(config):
    day = quietly(partial(thermassim.simulate, thermal_inertia=321), config)
    assert thermassim.summary(day).set_index("parameter").value["thermal_inertia"] == 321
    drawn = thermassim.plot(day, "forward").axes[0].lines[0].get_ydata()
    assert drawn.tolist() == day.surface_temperature.values.tolist()


def test_a_wrong_name_gets_the_names():
    with pytest.raises(thermassim.ThermassimError, match="corner, day, depth_time, histogram_"):
        thermassim.plot(FIRST / "smc.nc", "spectrum")


@pytest.mark.parametrize(
    "name", ["sweep.nc", "observations.nc", "smc_runs/0.nc", "summary.csv", "absent.nc", "."]
)
def test_other_files_are_refused(name):
    with pytest.raises(thermassim.ThermassimError, match="Give what simulate"):
        thermassim.summary(FIRST / name)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("smc.nc", lambda result: result.isel(simulation=0)),
        ("smc.nc", lambda result: result.isel(member=0)),
        ("smc.nc", lambda result: result.isel(observation=0)),
        ("smc.nc", lambda result: result.transpose()),
        ("smc.nc", lambda result: result.drop_attrs()),
        ("smc.nc", lambda result: result.chi_square),
        ("map.nc", lambda result: result.isel(site=0)),
        ("map.nc", lambda result: result.sortby("statistic")),
    ],
)
def test_a_result_that_was_cut_is_refused(name, change):
    with pytest.raises(thermassim.ThermassimError, match="Give "):
        thermassim.summary(change(xarray.load_dataset(SECOND / name)))
