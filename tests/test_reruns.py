import os
import shutil

import pytest
import xarray

from thermassim._workflow.sources import PACKAGE, sources_of

SHOWING = {"summary": 1, "derived": 1, "figures": 1, "report": 1}
FILTERING = {"simulation": 3, "merge": 1, **SHOWING}
SAMPLING = {"smc_run": 2, "smc": 1, **SHOWING}
EVERYTHING = {"observations": 1, "lookup": 1, **FILTERING, **SAMPLING}


def reversed_keys(value):
    return (
        {key: reversed_keys(value[key]) for key in reversed(value)}
        if isinstance(value, dict)
        else value
    )


def test_changes_that_mean_nothing_rerun_nothing(finished):
    assert finished.jobs() == {}
    finished.set("lookup.at.view_factor", 0.0)
    finished.set("site.sunrise", 7.85)
    finished.set("numerics.nodes", 41)
    finished.write(reversed_keys(finished.settings()))
    with (finished.folder / "config.yaml").open("a") as file:
        file.write("# a comment\n")
    (finished.folder / "resources" / "mara" / "mara_w10.csv").touch()
    assert finished.jobs() == {}


@pytest.mark.parametrize(
    ("place", "value", "expected"),
    [
        ("derived.grain_density", 2000, {"derived": 1, "report": 1}),
        ("parameters.thermal_inertia.random_walk", [8, 4], FILTERING),
        ("smc.particles", 120, SAMPLING),
        ("lookup.at.azimuth", 30, {"lookup": 1, **FILTERING}),
        ("seed", 2, FILTERING | SAMPLING),
        ("sweep.points", 7, {}),
        ("body.distance_au", 1.25, EVERYTHING),
    ],
)
def test_a_setting_reruns_exactly_what_uses_it(finished, place, value, expected):
    finished.set(place, value)
    assert finished.jobs("--dry-run") == expected


def test_more_simulations_add_only_the_new_ones_and_fewer_only_merge(finished):
    def change(count):
        return finished.jobs("merge", "--config", f"filter={{simulations: {count}}}")

    change(20)
    twenty = finished.load("posterior.nc").thermal_inertia
    assert change(30) == {"simulation": 10, "merge": 1}
    assert change(10) == {"merge": 1}
    xarray.testing.assert_equal(finished.load("posterior.nc").thermal_inertia, twenty[:10])


def test_new_data_with_an_old_date_rerun_whatever_read_them(finished):
    data = finished.folder / "resources" / "mara" / "mara_w10.csv"
    data.write_text(data.read_text().replace("233.7810", "233.7811"))
    os.utime(data, (1e9, 1e9))
    assert finished.jobs("--dry-run") == {"observations": 1, **FILTERING, **SAMPLING}


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("physics/_kernels/surface.py", EVERYTHING),
        ("physics/_materials.py", {"derived": 1, "report": 1}),
        ("inference/_proposals.py", SAMPLING),
        ("inference/_analysis.py", FILTERING),
        ("plots/_style.py", {"figures": 1, "report": 1}),
        ("plots/report.html", {"report": 1}),
        ("_version.py", EVERYTHING),
        ("_cli.py", {}),
    ],
)
def test_edited_source_reruns_whatever_uses_it(finished, file, expected):
    path = finished.folder / "src" / "thermassim" / file
    path.write_bytes(path.read_bytes().replace(b'__ = "', b'__ = "1') + b"\n")
    assert finished.jobs("--dry-run") == expected


def test_a_change_is_noticed_and_can_be_undone_without_snakemakes_records(finished, finished_once):
    for walk in ([8, 4], [10, 5, 5, 2, 2]):
        shutil.rmtree(finished.folder / ".snakemake")
        finished.set("parameters.thermal_inertia.random_walk", walk)
        assert finished.jobs("merge") == {"simulation": 3, "merge": 1}
    finished.assert_same_numbers(finished_once)


def test_merge_refuses_a_file_made_with_other_settings(finished, finished_once):
    finished.set("seed", 2)
    finished.run("simulations")
    shutil.copy(finished_once.results / "simulations" / "1.nc", finished.results / "simulations")
    shutil.rmtree(finished.folder / ".snakemake")
    assert (
        "simulations/1.nc was made with other settings"
        in finished.run("merge", succeeds=False).stdout
    )
    assert not (finished.results / "posterior.nc").exists()


def test_the_package_imports_itself_only_in_the_form_that_the_source_digest_follows():
    for path in PACKAGE.rglob("*.py"):
        for line in path.read_text(encoding="utf-8").splitlines():
            assert not line.lstrip().startswith(
                ("import thermassim", "from . ", "from .", "from thermassim import")
            )
            if "physics" in path.parts and line.lstrip().startswith("from thermassim"):
                assert "from thermassim.physics." in line
    assert PACKAGE / "physics" / "_kernels" / "lanes.py" in sources_of("simulation")
