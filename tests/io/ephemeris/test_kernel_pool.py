"""Kernels load from anywhere, never end the process, and keep apart from the caller's pool."""

import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
import spiceypy
from support import refusal

import thermassim
from thermassim.config.loading import load_analysis
from thermassim.io.ephemeris import spice_process
from thermassim.io.ephemeris.spice import spice_ephemeris
from thermassim.io.sources import SpiceSource

AU = 149597870.7
NOON = 946_728_000.0
CONSTANTS = """\\begindata
DELTET/DELTA_T_A = 0
DELTET/K = 0
DELTET/EB = 0
DELTET/M = (0 0)
DELTET/DELTA_AT = (0, @1972-JAN-1)
BODY{0}_POLE_RA = (-90 0 0)
BODY{0}_POLE_DEC = (90 0 0)
BODY{0}_PM = (0 360 0)"""


def write_kernels(folder, orbit=2000433, constants=2000433, au=1):
    """Write kernels of an asteroid on a circle, with the sun over 0°, 0° at ``NOON``.

    The last line of the text kernel deliberately lacks its newline.
    """
    (folder / "a.tpc").write_text(CONSTANTS.format(constants))
    handle, ends = spiceypy.spkopn(str(folder / "a.bsp"), "test", 0), (-1e8, 1e8)
    state = [-au * AU, 0, 0, 0, -29.7847 / au**0.5, 0]
    spiceypy.spkw05(handle, orbit, 10, "J2000", *ends, "body", 1.32712e11, 1, [state], [0])
    spiceypy.spkw09(handle, 10, 0, "J2000", *ends, "sun", 1, 2, np.zeros((2, 6)), ends)
    spiceypy.spkcls(handle)


SITE = load_analysis({"body": {"day_length_hours": 5, "distance_au": 1}}).site


@pytest.fixture
def folder(tmp_path):
    write_kernels(tmp_path)
    return tmp_path


def assert_sun_overhead(folder, kernels=("a.tpc", "a.bsp"), body="EROS"):
    source = SpiceSource(
        folder=folder, kernels=kernels, body=body, frame="IAU_EROS", eclipsed_by=()
    )
    ephemeris = spice_ephemeris(source, SITE, (NOON, NOON + 3600), False)
    np.testing.assert_allclose(ephemeris.sun(np.array([NOON]))[0], [0, 0, 1], atol=3e-4)


@pytest.mark.parametrize("body", ["EROS", "2000433", "20000433"])
@pytest.mark.parametrize("orbit", [2000433, 20000433])
@pytest.mark.parametrize("constants", [2000433, 20000433])
def test_both_codes_of_an_asteroid_serve(tmp_path, body, orbit, constants):
    write_kernels(tmp_path, orbit, constants)
    assert_sun_overhead(tmp_path, body=body)


@pytest.mark.parametrize("name", ["a folder with a rather long name", "Müller's $HOME at the café"])
def test_paths_may_have_any_length(folder, name):
    deep = folder.joinpath(*[name] * 12)
    deep.mkdir(parents=True)
    for kernel in ("a.tpc", "a.bsp"):
        shutil.move(folder / kernel, deep)
    assert_sun_overhead(deep)
    quoted = str(deep).replace("'", "''")
    lists = f"PATH_VALUES = '{quoted}'\nPATH_SYMBOLS = 'K'\nKERNELS_TO_LOAD = '$K/a.tpc' '$K/a.bsp'"
    (folder / "a.tm").write_text(f"\\begindata\n{lists}\n", encoding="utf-8")
    assert_sun_overhead(folder, ["a.tm"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "lists",
    [
        "PATH_VALUES = 'x', '.'\nPATH_SYMBOLS = 'K', 'KK'\nKERNELS_TO_LOAD = '$KK/a.tpc', 'a.bsp'",
        "KERNELS_TO_LOAD = 'a.tpc'\nKERNELS_TO_LOAD += ('a.+'\n'bsp')\n"
        "\\begintext\nKERNELS_TO_LOAD = 'absent'",
    ],
)
def test_meta_kernels_are_read_as_spice_reads_them(folder, lists, encoding):
    (folder / "a.tm").write_text(f"\\begindata\n{lists}", encoding=encoding, newline="\r\n")
    assert_sun_overhead(folder, ["a.tm"])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("KERNELS_TO_LOAD = 'b.tm'", "lists the meta-kernel b.tm"),
        ("KERNELS_TO_LOAD = ('a.tpc',", "cut short"),
        ("KERNELS_TO_LOAD = 5", "single quotes"),
        ("KERNELS_TO_LOAD = 'a.tpc'\nPATH_SYMBOLS = 'K'", "Pair them"),
        (f"KERNELS_TO_LOAD = '{'x' * 9000}'", "missing"),
        ("KERNELS_TO_LOAD = (" + "'a.tpc'\n" * 20_000 + ")", "cannot be read"),
        ("X = (" + "1 2 3 4 5\n" * 100_000 + ")", "cannot be loaded"),
        ("X = " + "1 " * 100, "line 2: SPICE reads only 132"),
    ],
    ids=range(8),
)
def test_a_faulty_text_kernel_is_named(folder, data, cause):
    (folder / "b.tm").write_text(f"\\begindata\n{data}\n")
    said = refusal(assert_sun_overhead, folder, ["a.tpc", "a.bsp", "b.tm"])
    assert "b.tm" in said
    assert cause in said


@pytest.mark.parametrize(
    ("offset", "damage"),
    [
        (8, struct.pack("<ii", 2**30, 2**30)),  # the size of a summary
        (76, struct.pack("<ii", -5, -5)),  # the first and last record of summaries
        (1024, struct.pack("<dd", 2, 2)),  # a record that follows itself
        (1040, struct.pack("<d", 1e9)),  # the number of summaries
        (3072, struct.pack("<d", np.nan) * 6),  # the state
        (3072, bytes(200)),
    ],
    ids=range(6),
)
def test_a_corrupt_kernel_is_refused_and_the_next_call_works(folder, monkeypatch, offset, damage):
    assert_sun_overhead(folder)
    content = bytearray((folder / "a.bsp").read_bytes())
    content[offset : offset + len(damage)] = damage
    (folder / "b.bsp").write_bytes(content)
    with monkeypatch.context() as patch:
        # The record that follows itself makes SPICE loop, so its whole timeout is spent waiting.
        patch.setattr(spice_process, "TIMEOUT_SECONDS", 0.3 if offset == 1024 else 2)
        assert "kernels" in refusal(assert_sun_overhead, folder, ["a.tpc", "b.bsp"])
    assert_sun_overhead(folder)


def test_the_callers_pool_is_neither_changed_nor_used(folder):
    before = Path.cwd()
    try:
        spiceypy.furnsh(str(folder / "a.bsp"))
        spiceypy.pdpool("BODY2000433_PM", [90.0, 1.0, 0.0])
        assert_sun_overhead(folder)
        assert "Add kernels" in refusal(assert_sun_overhead, folder, ["a.tpc"])
        assert list(spiceypy.gdpool("BODY2000433_PM", 0, 3)) == [90, 1, 0]
        assert spiceypy.gnpool("*", 0, 10) == ["BODY2000433_PM"]
        assert spiceypy.ktotal("ALL") == 1
        assert Path.cwd() == before
    finally:
        spiceypy.kclear()


def test_one_child_serves_every_site(folder, monkeypatch):
    assert_sun_overhead(folder)
    monkeypatch.delattr(spice_process.subprocess, "Popen")
    assert_sun_overhead(folder)


def assert_a_main_belt_day(kernels, body, frame):
    spice = {"kernels": [str(path) for path in kernels], "body": body, "frame": frame}
    between = ["2000-01-01T00:00:00Z", "2000-01-02T00:00:00Z"]
    settings = {
        "site": {"latitude": -40, "longitude": 0},
        "timeline": {"spice": spice, "spin_up": "day", "between": between},
        "parameters": {"thermal_inertia": 30, "albedo": 0.2, "emissivity": 0.9},
    }
    assert 150 < thermassim.simulate(settings).surface_temperature.max() < 280


def test_a_day_is_simulated_from_a_meta_kernel_with_lists_without_brackets(tmp_path):
    for name in ("constants", "orbits", "meta"):
        (tmp_path / name).mkdir()
    write_kernels(tmp_path / "orbits", 2000004, 2000004, au=2.36)
    shutil.move(tmp_path / "orbits" / "a.tpc", tmp_path / "constants")
    (tmp_path / "meta" / "all.tm").write_text(
        "KPL/MK\n\\begindata\nPATH_VALUES = '../constants', '../orbits'\nPATH_SYMBOLS = 'K', 'V'\n"
        "KERNELS_TO_LOAD = ( '$K/a.tpc',\n '$V/a.bsp' )\n\\begintext\n"
    )
    assert_a_main_belt_day([tmp_path / "meta" / "all.tm"], "VESTA", "IAU_VESTA")


@pytest.mark.parametrize("body", ["CERES", "20000001"])
def test_a_day_is_simulated_from_an_orbit_with_horizons_eight_digit_code(tmp_path, body):
    write_kernels(tmp_path, orbit=20000001, constants=2000001, au=2.77)
    assert_a_main_belt_day([tmp_path / "a.tpc", tmp_path / "a.bsp"], body, "IAU_CERES")
