"""These tests cover reading an asteroid's fluxes: layouts, units, dropped rows and geometry."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from asteroids import fluxes_read
from support import outside_file, refusal

from thermassim.data.fluxes import Epochs
from thermassim.io.asteroids.flux_geometry import observer_position_warnings
from thermassim.io.asteroids.solar_system import earth_position

COLUMNS = {
    "utc": "jd",
    "time_format": "jd",
    "to_sun": ["sun_x", "sun_y", "sun_z"],
    "to_observer": ["observer_x", "observer_y", "observer_z"],
}
HEADER = "jd,sun_x,sun_y,sun_z,observer_x,observer_y,observer_z,"
VIEW = "2460000.5,2,0,0,0,1,0,"
DELBO = (
    "2\n\n2460001.5 2\n1 2 0\n0 1 0\n10 3 0.1\n20 4 0.2 3\n\n2460000.5 1\n2 0 0\n1 0 0\n10 5 1\n"
)


def read(path, channel=None, needs="values", asteroid=None, **keys):
    channels = {"ir": {"quantity": "flux_density", **(channel or {})}}
    spin = {"longitude": 0, "latitude": 90, "period_hours": 6}
    observations = {"file": str(path), "channels": channels, **keys}
    return fluxes_read({"spin": spin, **(asteroid or {})}, observations, needs)


@pytest.fixture
def table(tmp_path):
    def written(header, *rows):
        path = tmp_path / "fluxes.csv"
        path.write_text("\n".join([HEADER + header, *(VIEW + row for row in rows)]))
        return path

    return written


def test_the_two_files_of_eros_agree():
    own = read(outside_file("asteroids/eros/433_obs_N448.txt"))
    channel = {"column": "flux_jy", "sigma": "error_jy", "wavelength": "wavelength_um"}
    channel["gain_sigma"] = {"instrument": 0.05, "jd": 0.05}
    path = outside_file("asteroids/eros/eros.csv")
    joined = read(path, channel, light_time_corrected=True, vectors_reversed=True, **COLUMNS)
    assert own.value.size == 448
    assert own.warnings == joined.warnings
    assert own.value == pytest.approx(joined.value, rel=1e-5)
    assert own.sigma == pytest.approx(joined.sigma, rel=1e-5)
    assert own.exposures.wavelength == pytest.approx(joined.exposures.wavelength, rel=1e-5)
    assert (own.exposures.epoch == joined.exposures.epoch).all()
    for name in ("jd", "to_sun", "to_observer"):
        found = getattr(own.exposures.epochs, name)
        assert found == pytest.approx(getattr(joined.exposures.epochs, name), abs=1e-6, rel=0)
    assert len(joined.gains.names) == 5 + 16
    assert joined.gains.applies[joined.gains.names.index("ir, instrument AKARI")].sum() == 5


def test_the_published_file_of_eros_points_from_the_asteroid():
    path = outside_file("asteroids/eros/433_obs_N448.txt")
    fluxes = read(path)
    assert not fluxes.warnings
    assert "of the Earth at 16 of 16 epochs" in " ".join(fluxes.notes)
    assert "opposite the Earth at 16 of 16" in read(path, vectors_reversed=False).warnings[0]


SUN = np.array([1.5, 1, 0.3])


def delbo_file(folder, signs, days_behind=0):
    """Write an epoch for each sign, seen from where ERFA has the Earth ``days_behind`` earlier."""
    import erfa

    lines = [str(len(signs))]
    for index, sign in enumerate(signs):
        jd = 2455000.5 + index
        earth = erfa.ecm06(2451545.0, 0) @ erfa.epv00(jd - days_behind, 0)[0]["p"]
        vectors = [" ".join(map(str, sign * vector)) for vector in (SUN, SUN + earth)]
        lines += [f"{jd} 1", *vectors, "10 3 0.1"]
    (folder / "obs.txt").write_text("\n".join(lines))
    return folder / "obs.txt"


@pytest.mark.parametrize(
    ("written", "days_behind", "stated", "taken", "note", "warning"),
    [
        (1, 0, None, 1, "from the asteroid, because that puts the observer", ""),
        (-1, 0, None, 1, "turned round, because that puts the observer", ""),
        (1, 30, None, 1, "from the asteroid, as is usual", ""),
        (-1, 30, None, -1, "from the asteroid, as is usual", "beyond the sun"),
        (1, 120, True, 1, "`vectors_reversed: true`", ""),
        (-1, 30, False, 1, "`vectors_reversed: false`", ""),
        (-1, 0, True, -1, "`vectors_reversed: true`", "remove `vectors_reversed`"),
        (1, 0, False, -1, "`vectors_reversed: false`", "remove `vectors_reversed`"),
    ],
)
def test_the_sense_of_delbos_vectors(tmp_path, written, days_behind, stated, taken, note, warning):
    fluxes = read(delbo_file(tmp_path, [written] * 2, days_behind), vectors_reversed=stated)
    assert fluxes.exposures.epochs.to_sun[0] == pytest.approx(taken * SUN)
    assert note in " ".join(fluxes.notes)
    assert warning in " ".join(fluxes.warnings)
    assert bool(warning) == bool(fluxes.warnings)


def test_the_whole_file_has_one_sense_whichever_rows_are_used(tmp_path):
    fluxes = read(delbo_file(tmp_path, [1, -1, -1]), where={"jd": 2455000.5})
    assert fluxes.exposures.epochs.to_sun[0] == pytest.approx(-SUN)
    assert "the same sense" in fluxes.warnings[0]


def test_a_channel_takes_its_rows_by_pattern_and_range(table):
    rows = ["10,1,1,0000,1", "10,2,1,D000,3", "10,3,1,00P0,1", "10,4,1,0000,3.1", "10,5,1,0000,"]
    path = table("wavelength,ir,error,cc_flags,w3rchi2", *rows)
    where = {"cc_flags": {"matches": "??0?"}, "w3rchi2": {"max": 3}}
    fluxes = read(path, {"where": where}, **COLUMNS)
    assert fluxes.value.tolist() == [1, 2]
    assert "ir: 2 rows; dropped 3 not chosen by `where`." in fluxes.notes
    nothing = {"where": {"w3rchi2": {"min": 9}}}
    assert "channels.ir.where: no row" in refusal(read, path, nothing, **COLUMNS)


def test_delbos_layout_brings_its_times_and_vectors(tmp_path):
    (tmp_path / "obs.txt").write_text(DELBO)
    fluxes = read(tmp_path / "obs.txt")
    assert fluxes.exposures.epochs.jd.tolist() == [2460000.5, 2460001.5]
    assert fluxes.exposures.epochs.to_sun.tolist() == [[2, 0, 0], [1, 2, 0]]
    towards = read(tmp_path / "obs.txt", vectors_reversed=False).exposures.epochs
    assert towards.to_sun.tolist() == [[-2, 0, 0], [-1, -2, 0]]
    turned = read(tmp_path / "obs.txt", vectors_reversed=True).exposures.epochs
    assert turned.to_sun.tolist() == [[2, 0, 0], [1, 2, 0]]
    assert fluxes.exposures.epoch.tolist() == [1, 1, 0]
    assert fluxes.exposures.band.tolist() == [0, 1, 0]
    assert fluxes.line.tolist() == [6, 7, 12]
    assert read(tmp_path / "obs.txt", {"where": {"filter": 3}}).value.tolist() == [4]


@pytest.mark.parametrize(
    ("mark", "channel", "warns"),
    [("3", {}, True), ("0", {}, False), ("3", {"band_um": [18, 22]}, False)],
)
def test_delbos_filter_is_not_silently_taken_as_one_wavelength(tmp_path, mark, channel, warns):
    (tmp_path / "obs.txt").write_text(DELBO.replace("0.2 3", f"0.2 {mark}"))
    warnings = read(tmp_path / "obs.txt", channel).warnings
    assert any("filter's number, first in line 7" in warning for warning in warnings) == warns


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [("10 5 1\n", "", 11), (".5 2", ".5 3", 9), (".5 2", ".5 1", 7), ("2\n\n2", "1\n\n2", 9)],
)
def test_a_wrong_count_is_refused_by_line(tmp_path, old, new, line):
    (tmp_path / "obs.txt").write_text(DELBO.replace(old, new))
    assert f"line {line}:" in refusal(read, tmp_path / "obs.txt")


@pytest.mark.filterwarnings("ignore:.*multiple slashes")
@pytest.mark.parametrize(
    "unit", ["mJy", "uJy", "W/m2/um", "W m-2 Hz-1", "erg/s/cm2/Angstrom", "W / (m2 nm)", "W/m3"]
)
def test_units_agree_with_astropy(table, unit):
    from astropy import units

    expected = units.Unit(unit).to("Jy", 2, units.spectral_density(10 * units.um))
    fluxes = read(table(f"wavelength [nm],ir [{unit}],error", "10000,2,1"), **COLUMNS)
    assert fluxes.value == pytest.approx([expected])
    assert fluxes.sigma == pytest.approx([expected / 2])


def test_magnitudes_and_light_time(table):
    channel = {"quantity": "magnitude", "zero_point_jy": 30, "sigma": 0.01, "wavelength": 12}
    fluxes = read(table("ir", "2.5"), channel, **COLUMNS)
    assert fluxes.value == pytest.approx([3])
    assert fluxes.sigma == pytest.approx([3 * (10**0.002 - 10**-0.002)], rel=1e-4)
    assert (2460000.5 - fluxes.exposures.epochs.jd) * 86400 == pytest.approx([499.005], abs=1e-3)
    assert "synthetic" in refusal(read, table("ir", "2.5"), channel, "errors", **COLUMNS)


def test_every_row_left_out_is_accounted_for(table):
    rows = ["10,-1,1", "10,-1,1", ",1,1", "10,-999,1", "10,1,0", "10,7,1"]
    path = table("wavelength,ir,error", *rows)
    fluxes = read(path, exclude_lines=[7], **COLUMNS)
    assert fluxes.value.tolist() == [-1]
    assert (
        "ir: 1 rows; dropped 1 in `exclude_lines`, 1 without a wavelength, 1 without a value, "
        "1 without a positive error, 1 repeated exactly."
    ) in fluxes.notes
    assert read(path, needs="errors", **COLUMNS).line.tolist() == [2, 3, 5, 7]
    bare = read(table("wavelength", "10", ""), {"gain_sigma": {"a": 0.1}}, "geometry", **COLUMNS)
    assert bare.line.tolist() == [2]
    assert np.isnan([bare.value, bare.sigma]).all()


@pytest.mark.parametrize(
    ("header", "rows", "channel", "said"),
    [
        ("wavelength,ir [mJy],error", ["10,1,1"], {"unit": "Jy"}, "the file states"),
        ("wavelength,f_mjy,error", ["10,1,1"], {"unit": "Jy", "column": "f_mjy"}, "file states"),
        ("wavelength,ir [MJy/sr],error", ["10,1,1"], {}, "not a unit"),
        ("wavelength,ir,error [%]", ["10,1,1"], {}, "Convert it"),
        ("wavelength,ir,error", ["1e-5,1,1"], {}, "line 2"),
        ("wavelength,ir,error,by", ["10,1,1,a", "9,1,1,"], {"gain_sigma": {"by": 0.1}}, "line 3"),
        (
            "wavelength,ir,error",
            [f"10,{n},1" for n in range(301)],
            {"gain_sigma": {"ir": 0.1}},
            "301 gains",
        ),
    ],
)
def test_refusals(table, header, rows, channel, said):
    assert said in refusal(read, table(header, *rows), channel, **COLUMNS)


def test_geometry_comes_from_an_ephemeris_or_is_asked_for(table, monkeypatch):
    path = table("wavelength,ir,error", "10,1,1", "11,1,1")
    times = {"utc": "jd", "time_format": "jd"}
    assert "asteroid.ephemeris" in refusal(read, path, **times)

    def geometry_at(asteroid, seconds, corrected):
        return 2440587.5 + seconds / 86400, [[2, 0, 0]] * 2, [[0, 3, 0]] * 2, ["From a table."]

    module = SimpleNamespace(geometry_at=geometry_at)
    monkeypatch.setitem(sys.modules, "thermassim.io.asteroids.ephemerides", module)
    fluxes = read(path, asteroid={"ephemeris": {"horizons": str(path)}}, **times)
    assert fluxes.exposures.epochs.to_observer.tolist() == [[0, 3, 0]]
    assert fluxes.exposures.epoch.tolist() == [0, 0]


def test_the_observers_position_reveals_wrong_vectors():
    import erfa

    jd = np.array([2455000.5])
    equatorial = erfa.epv00(jd, 0)[0]["p"]
    to_ecliptic = erfa.ecm06(2451545.0, 0).T
    earth = equatorial @ to_ecliptic
    assert earth_position(jd) == pytest.approx(earth, abs=1e-3)
    sun = np.array([[1.5, 1, 0.3]])

    def said(to_sun, to_observer):
        return " ".join(observer_position_warnings(Epochs(jd, to_sun, to_observer)))

    for days_behind in (0, 60, 110, 160):
        assert not said(sun, sun + earth_position(jd - days_behind))
    assert "opposite the Earth" in said(-sun, -sun - earth)
    assert "sun's is reversed" in said(-sun, sun + earth)
    assert "observer's is reversed" in said(sun, -sun - earth)
    assert "are equatorial." in said(sun, sun + equatorial)
