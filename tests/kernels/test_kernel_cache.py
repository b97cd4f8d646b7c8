"""The cache of compiled kernels is reused when it is sound, and never when it is not."""

import os
import shutil
import subprocess
import sys

from support import ROOT

from thermassim.kernels.machine_code import cached

SIMULATION = """
import sys, thermassim
day = thermassim.simulate({"body": {"day_length_hours": 8, "solar_flux": 800}}, thermal_inertia=200)
print(float(day.surface_temperature.max()), "numba" in sys.modules)
"""
# The next two scripts call small kernels, which compile much faster than those of a simulation.
SERIES = """
import sys, numpy as np
from thermassim.kernels.arguments import LANES, MaternSeries, Points, Polynomials, Whitening
from thermassim.kernels.native import Kernel
points = Points(1, np.zeros(1), np.array([0.5, 0.25]), np.zeros(LANES), np.zeros(1))
Kernel("sum_series")(Polynomials(np.ones(4 * LANES), 2, 2, LANES), points, np.zeros(4))
print(points.square[0] / LANES, "numba" in sys.modules)
"""
MEAN_SQUARE = ((1 + 0.5) * (1 + 0.25)) ** 2
SERIES_AND_WHITENING = f"""{SERIES}
work = Whitening(np.ones(LANES), np.zeros(2 * LANES), 1, np.zeros(LANES))
Kernel("whiten")(MaternSeries(1, LANES, LANES, np.ones(1), *np.ones((3, LANES))), work)
assert work.variance[0] == 2
"""
DOUBLED_LANE_SUM = """
_true_sum = lane_sum

@inline
def lane_sum(lanes):
    return 2 * _true_sum(lanes)
"""


def start(script, cache=None, source=ROOT / "src", **variables):
    environment = os.environ | variables | {"PYTHONPATH": str(source)}
    if cache:
        environment["THERMASSIM_CACHE"] = str(cache)
    command = [sys.executable, "-c", script]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def finish(process):
    value, compiled = process.communicate()[0].split()
    assert process.returncode == 0
    return float(value), compiled == "True"


def test_the_cache_survives_a_race_damage_renaming_and_disabled_jit_and_sees_every_edit(tmp_path):
    cache = tmp_path / "cache"
    racers = [start(SERIES, cache) for _ in range(3)]
    assert [finish(racer)[0] for racer in racers] == [MEAN_SQUARE] * 3
    assert finish(start(SERIES, cache)) == (MEAN_SQUARE, False)

    # One process meets a damaged file and a renamed one, and must compile both kernels again.
    (series,) = cache.glob("sum_series-*.o")
    whitening = series.with_name(series.name.replace("sum_series", "whiten"))
    renamed = series.read_bytes()
    damaged = renamed[:-100]
    series.write_bytes(damaged)
    shutil.copy(series, whitening)  # The copy keeps the private mode, without which it is ignored.
    whitening.write_bytes(renamed)
    assert finish(start(SERIES_AND_WHITENING, cache, NUMBA_DISABLE_JIT="1")) == (MEAN_SQUARE, True)
    assert series.read_bytes() != damaged
    assert whitening.read_bytes() != renamed

    # The edit is not in the kernel's own file, but in that of a function that it calls.
    source = shutil.copytree(ROOT / "src", tmp_path / "src")
    with (source / "thermassim" / "kernels" / "lanes.py").open("a", encoding="utf-8") as called:
        called.write(DOUBLED_LANE_SUM)
    assert finish(start(SERIES, cache, source))[0] == 2 * MEAN_SQUARE


def test_a_simulation_with_cached_kernels_does_not_import_numba():
    value, _ = finish(start(SIMULATION))
    assert finish(start(SIMULATION)) == (value, False)


def test_an_unwritable_cache_only_costs_a_compilation(tmp_path):
    (tmp_path / "file").touch()
    value, compiled = finish(start(SIMULATION, tmp_path / "file" / "cache"))
    assert compiled
    assert 300 < value < 345


def test_the_cache_trusts_only_what_no_other_user_can_write(tmp_path, monkeypatch):
    monkeypatch.setenv("THERMASSIM_CACHE", str(tmp_path))
    assert [cached("a", lambda x=x: x) for x in (b"1", b"2")] == [b"1", b"1"]
    (tmp_path / "a").chmod(0o666)
    assert cached("a", lambda: b"3") == b"3"
    tmp_path.chmod(0o777)
    assert [cached("a", lambda x=x: x) for x in (b"4", b"5")] == [b"4", b"4"]
    monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    assert cached("a", lambda: b"6") == b"6"
