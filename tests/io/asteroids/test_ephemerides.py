"""These tests compare the geometry from Horizons tables and SPICE with an independent one.

Mars stands in for an asteroid. The reference sums the Chebyshev series of DE421 without SPICE.
"""

import json
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from astropy.coordinates import Angle
from numpy.polynomial.chebyshev import chebval
from scipy.spatial.transform import Rotation
from support import outside_file, refusal

from thermassim.errors import ThermassimError
from thermassim.io.asteroids.ephemerides import ephemeris_files, geometry_at
from thermassim.io.sources import AsteroidSource, TargetSource

DE421 = Path(find_spec("skyfield_data").origin).with_name("data") / "de421.bsp"
AU = 149_597_870.7
DAY = 86_400
START = datetime(2020, 6, 20, tzinfo=UTC).timestamp()  # Mars soon crosses 0h and the equator
TIMES = START + DAY * np.array([30.3, 2.71, 30.3, 21.0, 55.55])
DAILY = START + DAY * np.arange(60)
TO_ECLIPTIC = Rotation.from_euler("x", -23.4392911, degrees=True)


def position(code, tdb):
    """Return a body's position from the centre of its DE421 segment, in km, shape (3, n)."""
    words = np.memmap(DE421, "<f8", "r")
    record = 128 * (words.view("<i4")[19] - 1)
    summaries = words[record + 3 :][: 5 * int(words[record + 2])].view("<i4").reshape(-1, 10)
    first, last = summaries[summaries[:, 4] == code][0, 8:]
    start, span, size, count = words[last - 4 : last]
    seconds = (tdb - 2451545) * DAY
    series = words[first - 1 : last - 4].reshape(int(count), int(size))
    own = series[((seconds - start) // span).astype(int)]
    coefficients = own[:, 2:].reshape(len(own), 3, -1).T
    return chebval((seconds - own[:, 0]) / own[:, 1], coefficients, tensor=False)


def truth(seconds):
    """Return the Julian dates at Mars and its vectors to the sun and the Earth, for Earth times."""
    utc = 2440587.5 + seconds / DAY
    tdb = utc + 69.184 / DAY
    earth = position(3, tdb) + position(399, tdb)
    delay = 0
    for _ in range(4):
        mars = position(4, tdb - delay)
        delay = np.linalg.norm(mars - earth, axis=0) / 299_792.458 / DAY
    sun = position(10, tdb - delay)
    return utc - delay, *(TO_ECLIPTIC.apply((end - mars).T / AU) for end in (sun, earth))


def angles(vector):
    x, y, z = vector / np.linalg.norm(vector)
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arcsin(z))


def horizons(seconds, csv=True, sexagesimal=False, km=False):
    """Write the text of a Horizons observer table of Mars at these times."""
    scale = AU if km else 1
    rows = []
    for time, _, to_sun, to_observer in zip(seconds, *truth(seconds), strict=True):
        ra, dec = angles(TO_ECLIPTIC.inv().apply(-to_observer))
        sky = [f"{ra:9.5f}", f"{dec:9.5f}"]
        if sexagesimal:
            sky = [
                Angle(ra, "deg").to_string("hourangle", sep=" ", precision=2, pad=True),
                Angle(dec, "deg").to_string(sep=" ", precision=1, pad=True, alwayssign=True),
            ]
        r, delta = np.linalg.norm([to_sun, to_observer], axis=1)
        longitude, latitude = angles(-to_sun)
        row = {"Date__(UT)__HR:MN:SS": f"{datetime.fromtimestamp(time, UTC):%Y-%b-%d %H:%M:%S}"}
        if csv:
            row |= {"": "", " ": "", "R.A._(ICRF)": sky[0], "DEC_(ICRF)": sky[1]}
        else:
            title = "R.A._____(ICRF)_____DEC" if sexagesimal else "R.A.___(ICRF)___DEC"
            row |= {"": "*m", title: " ".join(sky)}
        row |= {"hEcl-Lon": f"{longitude:.4f}", "hEcl-Lat": f"{latitude:.4f}"}
        row |= {"r": f"{r * scale:.10E}", "rdot": "0.4314383"}
        row |= {"delta": f"{delta * scale:.10E}", "deldot": "-1.5503477"}
        row["S-T-O"] = f"{np.degrees(np.arccos(to_sun @ to_observer / r / delta)):.4f}"
        rows.append(row)
    widths = [max(len(title), len(cell)) + 1 for title, cell in rows[0].items()]

    def line(cells):
        end = "," if csv else " "
        return "".join(cell.rjust(width) + end for cell, width in zip(cells, widths, strict=True))

    top = [
        "Target body name: Mars Barycenter (4)             {source: DE421}",
        "Center body name: Earth (399)                     {source: DE421}",
        "Center-site name: GEOCENTRIC",
    ]
    body = [line(row.values()) for row in rows]
    return "\n".join([*top, "*" * 79, line(rows[0]), "*" * 79, "$$SOE", *body, "$$EOE", ""])


def asteroid(folder, **ephemeris):
    return AsteroidSource(folder=folder, shape="sphere", spin={}, shadows=False, **ephemeris)


def saved(folder, text):
    (folder / "mars.txt").write_text(text)
    return asteroid(folder, horizons="mars.txt")


def from_kernels(folder, body="MARS BARYCENTER", observer="EARTH", kernels=None):
    kernels = kernels or [str(outside_file("spice/naif0012.tls")), str(DE421)]
    target = TargetSource(folder=folder, kernels=kernels, body=body, observer=observer)
    return asteroid(folder, spice=target)


def assert_true_geometry(source, times, au):
    expected = truth(times)
    for corrected, given in ((False, times), (True, (expected[0] - 2440587.5) * DAY)):
        days, to_sun, to_observer, _ = geometry_at(source, given, corrected)
        assert np.abs(days - expected[0]).max() * DAY < 0.01
        assert np.abs(to_sun - expected[1]).max() < au
        assert np.abs(to_observer - expected[2]).max() < au


@pytest.mark.parametrize("km", [False, True])
@pytest.mark.parametrize("sexagesimal", [False, True])
@pytest.mark.parametrize("csv", [False, True])
def test_each_layout_of_horizons_gives_the_true_geometry(tmp_path, csv, sexagesimal, km):
    text = horizons(DAILY, csv, sexagesimal, km)
    assert not sexagesimal or "-00 " in text
    assert_true_geometry(saved(tmp_path, text), np.append(TIMES, DAILY), 3e-6)


@pytest.mark.parametrize("days", [[0], [400, 0, 90, 0]])
def test_rows_at_the_observed_times_serve_however_far_apart(tmp_path, days):
    times = START + DAY * np.array(days, float)
    answer = json.dumps({"result": horizons(times), "signature": "Horizons"})
    assert_true_geometry(saved(tmp_path, answer), times, 3e-6)


def test_a_table_is_good_to_the_limit_or_refused(tmp_path):
    accepted = []
    refusals = []
    for count in (2, 3, 4, 6, 12):
        for step in (0.01, 1, 10, 29, 365):
            rows = START + np.round(DAY * step * np.arange(count))
            times = np.linspace(rows[0], rows[-1], 24)
            source = saved(tmp_path, horizons(rows))
            try:
                found = geometry_at(source, times, False)[1:3]
            except ThermassimError as error:
                refusals.append(str(error))
                continue
            true = truth(times)[1:]
            share = np.linalg.norm(np.subtract(found, true), axis=2) / np.linalg.norm(true, axis=2)
            assert np.degrees(share.max()) < 0.02
            accepted.append((count, step))
    assert {(2, 0.01), (2, 1), (3, 1), (4, 10), (6, 10), (12, 10)} <= set(accepted)
    assert all("too coarse" in message for message in refusals)


def test_daily_rows_cannot_follow_an_observatory_that_is_near_the_asteroid(tmp_path):
    near = horizons(DAILY).replace("E-01,", "E-02,")
    times = TIMES[:1]
    geometry_at(saved(tmp_path, near), times, False)
    source = saved(tmp_path, near.replace("GEOCENTRIC", "Mauna Kea"))
    assert "too coarse" in refusal(geometry_at, source, times, False)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Mars Barycenter (4)", "Sun (10)", "its target is the sun"),
        ("Earth (399)", "Sun (10)", "its centre is Sun (10)"),
        ("Earth (399)", "Solar System Barycenter (0)", "where no telescope is"),
        ("Earth (399)", "Mars Barycenter (4)", "its centre is its own target"),
        ("(ICRF)", "(a-app)", "lacks quantity 1."),
        ("(ICRF)", "(FK4/B1950.0)", "lacks quantity 1."),
        ("hEcl-", "ObsEc", "lacks quantity 18."),
        ("hEcl-Lat", "x", "lacks quantity 18."),
        ("R.A._(ICRF), DEC_(ICRF)", "R.A._(ICRF), x", "line 8: a value is missing"),
        ("$$SOE", "", "no table of JPL Horizons"),
    ],
)
def test_another_table_is_refused_with_what_to_ask_for(tmp_path, old, new, cause):
    source = saved(tmp_path, horizons(DAILY[:3]).replace(old, new))
    message = refusal(geometry_at, source, DAILY[:1], False)
    assert cause in message
    assert "quantities 1, 18, 19 and 20" in message


@pytest.mark.parametrize("frame", ["(ICRF/J2000)", "(ICRF/J2000.0)", "(J2000.0)"])
def test_older_titles_of_the_astrometric_position_are_read(tmp_path, frame):
    text = horizons(DAILY[:3])
    expected = geometry_at(saved(tmp_path, text), DAILY[:1], False)
    found = geometry_at(saved(tmp_path, text.replace("(ICRF)", frame)), DAILY[:1], False)
    np.testing.assert_equal(found, expected)


def test_a_centre_at_the_sun_is_told_from_the_numbers_too(tmp_path, monkeypatch):
    days, to_sun, _ = truth(DAILY[:3])
    monkeypatch.setitem(globals(), "truth", lambda _: (days, to_sun, to_sun + 0.005))
    source = saved(tmp_path, horizons(DAILY[:3]).replace("Center body name", "Remark"))
    assert "the centre lies at the sun" in refusal(geometry_at, source, DAILY[:1], False)


def test_the_barycentre_inside_the_earth_may_stand_for_a_telescope(tmp_path):
    text = horizons(DAILY).replace("Earth (399)", "Earth-Moon Barycenter (3)")
    assert_true_geometry(saved(tmp_path, text), TIMES, 3e-6)


def test_a_phase_angle_that_disagrees_is_refused(tmp_path):
    text = horizons(DAILY[:3]).replace("S-T-O", "x").replace("rdot", "S-T-O")
    assert "line 8: the directions contradict" in refusal(
        geometry_at, saved(tmp_path, text), DAILY[:1], False
    )


@pytest.mark.parametrize(
    ("name", "cause"), [("vectors", "holds vectors"), ("observer", "lacks quantity 18 and 19.")]
)
def test_real_tables_of_other_things_are_refused(tmp_path, name, cause):
    source = asteroid(tmp_path, horizons=str(outside_file(f"formats/horizons_api_{name}.json")))
    assert cause in refusal(geometry_at, source, TIMES, False)


def test_times_beyond_the_table_are_refused(tmp_path):
    source = saved(tmp_path, horizons(DAILY[:9]))
    assert "but not 2020-06-19 23:59:00" in refusal(geometry_at, source, DAILY[:1] - 60, False)
    assert "less the light time" in refusal(geometry_at, source, DAILY[:9], True)


def test_spice_gives_the_true_geometry_and_the_same_for_equal_times(tmp_path):
    source = from_kernels(tmp_path)
    assert_true_geometry(source, TIMES, 1e-8)
    *arrays, notes = geometry_at(source, TIMES, False)
    assert all(np.array_equal(array[0], array[2]) for array in arrays)
    assert "MARS BARYCENTER (4) seen from EARTH (399)" in notes[0]


@pytest.mark.parametrize(
    ("keys", "years", "cause"),
    [
        ({"body": "Nowhere"}, 0, "body: SPICE knows no 'Nowhere'"),
        ({"observer": "Nobody"}, 0, "observer: SPICE knows no 'Nobody'"),
        ({"body": "EARTH"}, 0, "observer: cannot be 'EARTH'"),
        ({"observer": "SOLAR SYSTEM BARYCENTER"}, 0, "observer: "),
        ({"body": "433"}, 0, "asteroid 433 is 2000433"),
        ({"kernels": [str(DE421)]}, 0, "leap seconds"),
        ({}, 100, "Add kernels that hold MARS BARYCENTER, EARTH and the sun from 2120-"),
    ],
)
def test_what_the_kernels_lack_is_named(tmp_path, keys, years, cause):
    times = TIMES + years * 365 * DAY
    assert cause in refusal(geometry_at, from_kernels(tmp_path, **keys), times, False)


def test_the_files_include_those_behind_a_meta_kernel(tmp_path):
    (tmp_path / "all.tm").write_text("KPL/MK\n\\begindata\nKERNELS_TO_LOAD = ( 'a.tls' )\n")
    (tmp_path / "a.tls").write_text("KPL/LSK\n")
    files = ephemeris_files(from_kernels(tmp_path, kernels=["all.tm"]))
    assert files == [tmp_path / "all.tm", tmp_path / "a.tls"]
    assert ephemeris_files(asteroid(tmp_path, horizons="mars.txt")) == []
