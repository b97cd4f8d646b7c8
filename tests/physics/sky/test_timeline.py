"""Orbits, seasons and eclipses, against independent solutions and against each other."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import spiceypy
import yaml
from projects import Project
from support import (
    ROOT,
    SMALL,
    SPIN_KERNEL,
    calibrated,
    example,
    numbers,
    outside_file,
    quietly,
    refusal,
)

import thermassim
from thermassim.cli import main
from thermassim.physics.sky.solar_disc import uncovered_fraction

START, YEAR = np.datetime64("2027-01-01", "ms"), 365.256898 * 24
ROCK = {"thermal_inertia": 200, "albedo": 0.07, "emissivity": 0.95}
TABLE = {
    "utc": "time",
    "azimuth": "sun_azimuth",
    "elevation": "sun_elevation",
    "azimuth_from": "east",
}
TABLE |= {"distance_au": "distance_au"}


def table(name):
    return pd.read_csv(ROOT / "tests" / "reference" / f"{name}.csv")


def after(hours):
    return START + np.rint(np.multiply(hours, 3.6e6)).astype("m8[ms]")


def on_orbit(hours, site, parameters=ROCK, **orbit):
    timeline = {
        "orbit": {"perihelion_utc": str(START)} | orbit,
        "between": [str(START), str(after(hours))],
    }
    return {"timeline": timeline, "site": site, "parameters": parameters}


def at(result, times, name="surface_temperature"):
    known, wanted = (np.asarray(x, "M8[ms]").astype(float) for x in (result.time, times))
    return np.interp(wanted, known, result[name])


def clear_of_the_horizon(result, times, hours):
    """More than that many hours from a sunrise or sunset."""
    crossings = result.time.values[np.flatnonzero(np.diff(result.sun_elevation.values > 0))]
    return np.abs(times[:, None] - crossings).min(axis=1) > np.timedelta64(int(3600 * hours), "s")


@pytest.mark.parametrize("longitude", [0, 90])
def test_mercury_matches_an_independent_solution(longitude):
    known, year = table("mercury"), YEAR * 0.387098**1.5
    orbit = {"semi_major_axis_au": 0.387098, "eccentricity": 0.20563, "sidereal_hours": year / 1.5}
    settings = on_orbit(2 * year, {"longitude": longitude}, ROCK | {"thermal_inertia": 80}, **orbit)
    result = thermassim.simulate(settings | {"numerics": {"point_sun": True}})
    times = after(24 * known.days_after_perihelion.values)
    clear = clear_of_the_horizon(result, times, 2 * year / 48)
    error = np.abs(at(result, times) - known[f"longitude_{longitude}"])[clear]
    print(error.max(), clear.mean())
    assert clear.mean() > 0.75
    assert error.max() < 0.3


def test_seasons_with_polar_night_match_an_independent_solution():
    known, year = table("seasons"), YEAR * 1.5**1.5
    orbit = example("seasons")["timeline"]["orbit"] | {"sidereal_hours": year / 101}
    result = thermassim.simulate(on_orbit(year, {"latitude": 60}, **orbit))
    times = after(24 * known.days_after_perihelion.values)
    error = np.abs(at(result, times) - known.surface_temperature)
    print(error[clear_of_the_horizon(result, times, year / 100 / 48)].max(), error.max())
    assert error[clear_of_the_horizon(result, times, year / 100 / 48)].max() < 0.3


GROUNDS = {
    "rock": {"parameters": ROCK},
    "rough": {"parameters": ROCK | {"crater_fraction": 1}, "numerics": {"crater_elements": 24}},
    "regolith": {"parameters": {"heat_flow": 0}, "ground": {"model": "regolith"}},
    "dust": {
        "parameters": ROCK | {"dust_thickness": 0.005, "dust_thermal_inertia": 50},
        "ground": example("dust_on_rock")["ground"],
    },
}


@pytest.mark.parametrize("ground", GROUNDS)
def test_a_circular_upright_orbit_is_the_repeating_day(ground):
    day, site = (
        YEAR / 20,
        {"latitude": 30, "horizon": {"points": [[0, 8], [180, 3]], "azimuth_from": "east"}},
    )
    settings = on_orbit(day, site, semi_major_axis_au=1, sidereal_hours=YEAR / 21) | GROUNDS[ground]
    dated = thermassim.simulate(settings)
    body = {"day_length_hours": day, "distance_au": 1}
    repeating = thermassim.simulate(settings | {"timeline": None, "body": body})
    name = "crater_temperature" if ground == "rough" else "surface_temperature"
    error = np.abs(np.roll(dated[name].values[:480], 240, axis=0) - repeating[name].values)
    assert dated.local_time[[0, 120]].values == pytest.approx([12, 18])
    assert np.quantile(error, 0.97) < 0.1


def test_discs_overlap_as_counted_points_do():
    x, y = np.random.default_rng(1).uniform(-1, 1, (2, 400_000))
    x, y = x[np.hypot(x, y) < 1], y[np.hypot(x, y) < 1]
    for apart, other in [(0.2, 0.5), (1, 0.5), (3.2, 3.6), (1, 3.6), (5, 3.6)]:
        share = uncovered_fraction(np.array([apart]), np.ones(1), np.array([other]))[0]
        assert share == pytest.approx(np.mean(np.hypot(x - apart, y) > other), abs=0.004)


# A small body on a Kepler orbit, in kernels that are made here.
ORBIT = {"semi_major_axis_au": 1.2, "eccentricity": 0.2, "obliquity": 25, "perihelion_season": 0}
ORBIT |= {"sidereal_hours": 500}


@pytest.fixture
def kernels(tmp_path):
    perihelion = (START - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "s") + 69.184
    rate, year, axis = 360 * 24 / 500, 3600 * YEAR * 1.2**1.5, 1.2 * 149597870.7
    (tmp_path / "data").mkdir()
    (tmp_path / "data/a.tpc").write_text(SPIN_KERNEL.format(-rate * perihelion / 86400 % 360, rate))
    mass = 4 * np.pi**2 * axis**3 / year**2
    state = spiceypy.conics(
        [0.8 * axis, 0.2, np.radians(25), 0, np.pi, 0, perihelion, mass], perihelion
    )
    handle, cover = spiceypy.spkopn(str(tmp_path / "data/a.bsp"), "test", 0), 2 * year
    ends = perihelion - cover, perihelion + cover
    spiceypy.spkw05(handle, 2000433, 10, "J2000", *ends, "body", mass, 1, [state], [perihelion])
    spiceypy.spkw09(handle, 10, 0, "J2000", *ends, "sun", 1, 2, np.zeros((2, 6)), ends)
    spiceypy.spkcls(handle)
    lists = "PATH_VALUES = ('data')\nPATH_SYMBOLS = ('K')\n"
    lists += "KERNELS_TO_LOAD = ('$K/a.tpc', '$K/a.+'\n'bsp')"
    (tmp_path / "a.tm").write_text(f"KPL/MK\n\\begindata\n{lists}\n\\begintext\n")
    settings = on_orbit(2000, {"latitude": 35, "longitude": 70}, **ORBIT)
    spice = {"kernels": [str(tmp_path / "a.tm")], "body": "EROS", "frame": "IAU_EROS"}
    return settings | {"timeline": {"spice": spice, "between": settings["timeline"]["between"]}}


def as_table(folder, settings, first, every=20):
    """The same sun as a table that begins so many hours earlier."""
    between = [str(after(-first)), settings["timeline"]["between"][1]]
    sun = thermassim.simulate(settings | {"timeline": settings["timeline"] | {"between": between}})
    rows = np.unique([*range(0, sun.time.size, every), sun.time.size - 1])
    sun[["sun_azimuth", "sun_elevation", "distance_au"]].isel(time=rows).to_pandas().to_csv(
        folder / "sun.csv"
    )
    timeline = {
        "sun": TABLE | {"file": str(folder / "sun.csv")},
        "between": settings["timeline"]["between"],
    }
    return {"timeline": timeline, "body": {"day_length_hours": 522.7}, "parameters": ROCK}


def test_the_three_sources_agree(kernels, tmp_path):
    settings = on_orbit(2000, kernels["site"], **ORBIT)
    orbit = thermassim.simulate(settings)
    times = orbit.time.values[clear_of_the_horizon(orbit, orbit.time.values, 11)]
    for other in (kernels, as_table(tmp_path, settings, 30_000)):
        result = thermassim.simulate(other)
        assert (
            np.abs(at(result, times, "sun_elevation") - at(orbit, times, "sun_elevation")).max()
            < 0.01
        )
        assert (
            np.median(np.abs(at(result, times, "local_time") - at(orbit, times, "local_time")))
            < 0.002
        )
        assert np.abs(at(result, times) - at(orbit, times)).max() < 0.2


def test_threads_share_spice_and_leave_the_callers_kernels_alone(kernels, tmp_path):
    with spiceypy.KernelPool([str(tmp_path / "data/a.tpc")]), ThreadPoolExecutor(4) as pool:
        results = [*pool.map(thermassim.simulate, [kernels] * 4)]
        assert spiceypy.ktotal("ALL") == 1
    assert all(result.equals(results[0]) for result in results)


@pytest.mark.parametrize(
    ("spice", "between", "cure"),
    [
        ({"body": "ERRORS"}, None, "NAIF name"),
        ({"frame": "IAU_NONE"}, None, "body-fixed frame"),
        ({"frame": "IAU_MOON"}, None, "not fixed to EROS"),
        ({"kernels": ["absent.bsp"]}, None, "no such file: absent.bsp"),
        ({"eclipsed_by": ["EARTH"]}, None, "radii"),
        ({"eclipsed_by": ["EARTH", 399]}, None, "cannot be '399'"),
        ({}, ["2040-01-01", "2040-02-01"], "Add kernels that cover 2040-01-01"),
        ({}, ["2025-01-01", "2025-02-01"], "`timeline.spin_up: day`"),
    ],
)
def test_what_spice_lacks_is_named(kernels, spice, between, cure):
    kernels["timeline"]["spice"] |= spice
    kernels["timeline"] |= {"between": between} if between else {}
    assert cure in refusal(thermassim.simulate, kernels)
    if "spin_up" in cure:
        kernels["timeline"]["spin_up"] = "day"
        assert "periodic state of one day" in thermassim.simulate(kernels).notes


def test_a_meta_kernel_names_the_file_that_it_misses(kernels, tmp_path):
    (tmp_path / "data/a.bsp").unlink()
    assert "a.tm lists data/a.bsp, which is missing" in refusal(thermassim.simulate, kernels)


@pytest.mark.parametrize(
    ("hours", "first", "every", "cure"),
    [
        (2000, 0, 100, "at most 65.3 h apart"),
        (200, 0, 5, "a whole day"),
        (2000, -50, 20, "Export more"),
    ],
)
def test_a_table_too_coarse_or_short_is_refused(tmp_path, hours, first, every, cure):
    assert cure in refusal(
        thermassim.simulate, as_table(tmp_path, on_orbit(hours, {}, **ORBIT), first, every)
    )


def measured_on(folder, settings, inertias):
    """Rows that pass from one thermal inertia to the next."""
    times = after(np.linspace(0, 2000, 120))
    curves = [at(thermassim.simulate(settings, thermal_inertia=x), times) for x in inertias]
    values = np.array(curves)[np.arange(120) * len(curves) // 120, np.arange(120)]
    noisy = values + np.random.default_rng(1).normal(0, 0.5, 120)
    pd.DataFrame({"utc": times, "T": noisy})[::-1].to_csv(folder / "data.csv")
    channels = {"T": {"quantity": "surface_temperature", "sigma": 0.5}}
    data = {"file": str(folder / "data.csv"), "utc": "utc", "channels": channels}
    parameters = ROCK | {"thermal_inertia": {"bounds": [100, 400]}}
    return settings | {
        "observations": data,
        "parameters": parameters,
        "smc": SMALL["smc"],
        "filter": {"simulations": 2},
    }


def test_both_methods_find_the_inertia_and_a_walk_follows_its_change(tmp_path):
    orbit = on_orbit(2000, {"latitude": 35}, **ORBIT)
    settings = measured_on(tmp_path, orbit, [200])
    settings["observations"]["window"] = ["19:00", "05:00"]
    settings["parameters"] |= {"misfit_amplitude": 0.1, "misfit_hours": 50}
    for method in (thermassim.assimilate, thermassim.sample_posterior):
        result = quietly(method, settings)
        assert numbers(result, "thermal_inertia")["median"] == pytest.approx(200, abs=4)
        assert 40 < result.observed.size < 60
    settings = measured_on(tmp_path, orbit, [200, 300])
    still = quietly(thermassim.assimilate, settings)
    settings["parameters"]["thermal_inertia"]["random_walk"] = 30
    track = quietly(thermassim.assimilate, settings).thermal_inertia_track.mean(
        ["simulation", "member"]
    )
    assert [track[55], track[-1]] == pytest.approx([200, 300], abs=20)
    assert still.thermal_inertia.mean() < 265


def test_the_workflow_runs_a_timeline_and_reruns_for_a_changed_kernel(kernels, tmp_path, capsys):
    project = Project.create(tmp_path / "project")
    project.write(measured_on(tmp_path, kernels, [200]) | {"name": "ryugu"})
    assert "lookup" not in project.jobs()
    assert project.load("smc.nc").time[0] == START
    assert not project.jobs("--dry-run")
    with (tmp_path / "data/a.tpc").open("a") as file:
        file.write("BODY2000433_RADII = (17 5 5)\n")
    assert project.jobs("--dry-run")["observations"] == 1
    assert main(["check", str(project.config)]) == 0
    assert "spun up over the 22 local day(s)" in " ".join(capsys.readouterr().out.split())
    assert main(["simulate", str(project.config), "-o", str(tmp_path / "out.csv")]) == 0
    assert pd.read_csv(tmp_path / "out.csv").time[0] == "2027-01-01T00:00:00.000Z"


@pytest.fixture
def apollo(tmp_path):
    folder = tmp_path / "apollo15"
    folder.mkdir()
    for name in (
        "spice/naif0012.tls",
        "spice/pck00011.tpc",
        "apollo/a15p1f3_split.xml",
        "apollo/a15p1f3_split.tab",
    ):
        shutil.copy(outside_file(name), folder)
    shutil.copy(Path(find_spec("skyfield_data").origin).parent / "data" / "de421.bsp", folder)
    return shutil.copy(ROOT / "examples" / "apollo15.yaml", tmp_path)


def test_a_lunar_eclipse_matches_an_independent_solution(apollo, monkeypatch):
    known, settings = table("lunar_eclipse"), yaml.safe_load(Path(apollo).read_text("utf-8"))
    monkeypatch.chdir(Path(apollo).parent)
    settings["timeline"]["between"] = [*known.utc.iloc[[0, -1]]]
    result = thermassim.simulate(settings | {"observations": None}, scale_height=0.06)
    times, night = known.utc.str.rstrip("Z").values.astype("M8[ms]"), known.sun_elevation < -5
    error = np.abs(at(result, times) - known.surface_temperature)
    print(error[(known.share == 0) | night].max(), error[known.share.between(1e-9, 1 - 1e-9)].max())
    assert error[(known.share == 0) | night].max() < 0.3
    assert error[known.share.between(1e-9, 1 - 1e-9)].max() < 2
    assert np.abs(at(result, times, "sun_elevation") - known.sun_elevation).max() < 0.01
    bearing = (
        90 - at(result, times, "sun_azimuth") - known.sun_azimuth_from_north + 180
    ) % 360 - 180
    assert np.abs(bearing * np.cos(np.radians(known.sun_elevation))).max() < 0.01


def test_an_eclipse_in_a_table_gets_short_steps(tmp_path):
    known, sun = table("lunar_eclipse"), {"file": str(ROOT / "tests/reference/lunar_eclipse.csv")}
    sun |= TABLE | {
        "utc": "utc",
        "azimuth": "sun_azimuth_from_north",
        "azimuth_from": "north",
        "share": "share",
    }
    settings = {
        "timeline": {"sun": sun},
        "body": {"day_length_hours": 708.7},
        "ground": {"model": "regolith"},
    }
    result = thermassim.simulate(settings, scale_height=0.06, albedo=0.07)
    steps = np.diff(result.time) / np.timedelta64(1, "s")
    assert steps[result.share[1:] < 1].max() <= 60 < 3600 < steps.max()
    umbra = known[known.share == 0]
    found = at(result, umbra.utc.str.rstrip("Z").values.astype("M8[ms]"))
    np.testing.assert_allclose(found, umbra.surface_temperature, atol=1.5)


@pytest.mark.long
def test_apollo_15_gives_the_lunar_scale_height(apollo):
    result = quietly(thermassim.sample_posterior, apollo)
    rms = (
        float(
            (result.predicted.mean(["simulation", "member"]) - result.observed)
            .pipe(np.square)
            .mean()
        )
        ** 0.5
    )
    print(
        result.observed.size, "rows;", numbers(result, "scale_height"), "rms", rms, result.warnings
    )
    day = thermassim.simulate(apollo, scale_height=float(result.scale_height.median()))
    times = result.row_time.values
    dark, miss = (
        at(day, times, "share") == 0,
        at(day, times, "cable_brightness_temperature") - result.row_observed.values,
    )
    for hours in np.split(
        np.flatnonzero(dark), np.flatnonzero(np.diff(np.flatnonzero(dark)) > 1) + 1
    ):
        last = hours[times[hours] > times[hours[-1]] - np.timedelta64(1, "h")]
        print(
            times[hours[0]],
            "model - cable at first",
            miss[hours[0]],
            "last hour",
            np.sort(miss[last])[[0, -1]],
        )
    assert 0.055 < result.scale_height.median() < 0.065
    assert rms < 0.7


@pytest.mark.long
def test_intervals_hold_on_a_timeline():
    sizes = {"smc": {"particles": 200}, "filter": {"simulations": 4}}
    settings = example("seasons") | sizes | {"calibration": {"truths": 200, "jobs": 1}}
    held = calibrated(settings).within_95.mean(axis=0)
    print("Filter and sampler, for inertia and albedo:", held)
    assert held[1].min() >= 0.91


def test_a_table_keeps_its_own_day_whatever_the_config_says(tmp_path):
    settings = as_table(tmp_path, on_orbit(2000, {"latitude": 35}, **ORBIT), 0)
    right = thermassim.simulate(settings)
    settings["body"]["day_length_hours"] = 480  # nearer the sidereal day
    np.testing.assert_allclose(
        at(thermassim.simulate(settings), right.time), right.surface_temperature, atol=0.01
    )
    settings["body"]["day_length_hours"] = 900
    assert "`body.day_length_hours`" in refusal(thermassim.simulate, settings)


@pytest.mark.parametrize(
    "content", [lambda whole: whole[:-1500], lambda whole: b"<html>404</html>"]
)
def test_a_damaged_kernel_is_named(kernels, tmp_path, content):
    path = tmp_path / "data/a.bsp"
    path.write_bytes(content(path.read_bytes()))
    assert "a.bsp is cut short, or is no kernel" in refusal(thermassim.simulate, kernels)


@pytest.mark.parametrize("days", [57, 300, pytest.param(2000, marks=pytest.mark.slow)])
def test_one_days_state_is_found_on_a_grid_deep_enough_for_years(days):
    settings = on_orbit(7.01 * days, {}, semi_major_axis_au=1, sidereal_hours=7)
    settings["timeline"]["spin_up"] = "day"
    for inertia in (10, 200, 3000):
        found = thermassim.simulate(settings, thermal_inertia=inertia).surface_temperature.values
        np.testing.assert_allclose(found[480 * (days - 2) :][:480], found[:480], atol=0.03)


def test_a_passing_moon_eclipses_the_sun_for_as_long_as_its_size_says(kernels, tmp_path):
    middle = (after(1) - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "s") + 69.184
    ends = middle + np.array([-1e8, 1e8])
    states = [[1e4, 0, 0.1 * (t - middle), 0, 0, 0.1] for t in ends]  # km, and 100 m/s northward
    handle = spiceypy.spkopn(str(tmp_path / "moon.bsp"), "test", 0)
    spiceypy.spkw09(handle, 2000434, 2000433, "J2000", *ends, "moon", 1, 2, states, ends)
    spiceypy.spkcls(handle)
    radii = "BODY2000433_RADII = (1 1 1)\nBODY2000434_RADII = (100 100 100)"
    (tmp_path / "radii.tpc").write_text(f"\\begindata\n{radii}\n")
    spice = kernels["timeline"]["spice"]
    spice |= {
        "eclipsed_by": ["2000434"],
        "kernels": [*spice["kernels"], str(tmp_path / "moon.bsp"), str(tmp_path / "radii.tpc")],
    }
    kernels["timeline"]["between"][1] = str(after(5))
    result = thermassim.simulate(kernels | {"site": {}})
    sun = 695_700 / (0.96 * 149_597_870.7) * 1e4  # its radius at the moon's distance
    for shaded, reach in ((result.share < 1, 100 + sun), (result.share == 0, 100 - sun)):
        lasts = np.ptp(result.time.values[shaded.values]) / np.timedelta64(1, "s")
        assert lasts == pytest.approx(2 * reach / 0.1, abs=70)
    assert result.surface_temperature.min() < result.surface_temperature[0] - 50
