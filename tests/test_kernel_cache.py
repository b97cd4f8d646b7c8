import os
import shutil
import subprocess
import sys

from support import ROOT

SCRIPT = """
import sys, thermassim
day = thermassim.simulate({"body": {"day_length_hours": 8, "solar_flux": 800}}, thermal_inertia=200)
print(float(day.surface_temperature.max()), "numba" in sys.modules)
"""


def start(cache, source=ROOT / "src"):
    environment = os.environ | {"THERMASSIM_CACHE": str(cache), "PYTHONPATH": str(source)}
    command = [sys.executable, "-c", SCRIPT]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def finish(process):
    value, compiled = process.communicate()[0].split()
    return float(value), compiled == "True"


def test_the_cache_survives_a_race_and_damage_and_sees_every_edit(tmp_path):
    cache = tmp_path / "cache"
    (value, _), *others = [finish(racer) for racer in [start(cache) for _ in range(3)]]
    assert [other for other, _ in others] == [value, value]
    assert finish(start(cache)) == (value, False)

    stored = next(cache.glob("advance_modes-*.o"))
    stored.write_bytes(stored.read_bytes()[:-100])
    assert finish(start(cache)) == (value, True)

    source = shutil.copytree(ROOT / "src", tmp_path / "src")
    called = source / "thermassim" / "kernels" / "surface.py"
    text = called.read_text(encoding="utf-8")
    called.write_text(text.replace("emission * guess", "1.1 * emission * guess"), encoding="utf-8")
    assert finish(start(cache, source))[0] < value - 1


def test_an_unwritable_cache_only_costs_a_compilation(tmp_path):
    (tmp_path / "file").touch()
    value, compiled = finish(start(tmp_path / "file" / "cache"))
    assert compiled
    assert 300 < value < 345
