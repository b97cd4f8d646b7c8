"""What output of Horizons states is honoured, or refused with the cause."""

from dataclasses import replace

import numpy as np
import pytest
from half_space import DAY_HOURS, DISTANCE_AU, NOON_UTC, fit_of, kelvin_at, utc_at
from support import numbers, outside_file, quietly, refusal

import thermassim
from thermassim.config.loading import load_analysis
from thermassim.io.ephemeris.repeating_day import read_day
from thermassim.io.formats.read import read_table
from thermassim.io.sources import TableSource

UT = "Date__(UT)__HR:MN"
ZONE = "Date_(ZONE)_HR:MN"
MARS = """Target body name: Sun (10)                        {source: DE441}
Center body name: Mars (499)                      {source: mar097}
Center-site name: (user defined site below)
Center geodetic : 290.0, 22.0, 0.0                {W-lon(deg),Lat(deg),Alt(km)}
Center cylindric: 290.0, 939.693, 342.020         {W-lon(deg),Dxy(km),Dz(km)}
Atmos refraction: NO (AIRLESS)
Table cut-offs 1: Elevation (-90.0deg=NO ),Airmass (>38.000=NO), Daylight (NO )"""


def saved(folder, header, titles, rows, legend=""):
    path = folder / "horizons.txt"
    path.write_text(f"***\n{header}\n***\n {titles}\n***\n$$SOE\n{rows}\n$$EOE\n***\n{legend}\n")
    return path


def read(path, *wanted):
    return read_table(path, wanted, TableSource())


@pytest.mark.parametrize(
    ("header", "title", "cell", "utc"),
    [
        ("Time zone       : UT+05:30", ZONE, "2027-Mar-01 05:00", "2027-02-28T23:30"),
        ("Time zone       : UT-00:30,,,", ZONE, "2027-Mar-01 05:00", "2027-03-01T05:30"),
        ("Start time : A.D. 2027 UT-08:00", ZONE, "2027-Mar-01 05:00", "2027-03-01T13:00"),
        ("", "Date__(TT)__HR:MN", "2020-Mar-01 05:01:09.184", "2020-03-01T05:00"),
        ("", "JDCT", "2458394.875800722", "2018-10-03T09:00"),
        ("Calendar mode   : Gregorian", UT, "1500-Mar-01 05:00", "1500-03-01T05:00"),
        ("", "Date_________JDUT", "2299159.5", "1582-10-14T00:00"),
    ],
)
def test_times_become_utc(tmp_path, header, title, cell, utc):
    table = read(saved(tmp_path, header, f"{title}, delta,", f" {cell}, 1.2,"), title)
    assert abs(table.utc(title)[0] - np.datetime64(utc)) < np.timedelta64(5, "ms")


@pytest.mark.parametrize(
    ("header", "title", "cell", "cause"),
    [
        ("", ZONE, " 2027-Mar-01 05:00", "header does not name"),
        ("Time zone : UT+01:00", "Date_________JDUT", " 2458394.875000000", "time zone"),
        ("", UT, " 1500-Mar-01 05:00", "Julian calendar"),
        ("", UT, "b2027-Mar-01 05:00", "B.C."),
        ("", "Date_________JDUT", " 1000000.500000000", "A.D. 1 to"),
        ("", "Date__(TT)__HR:MN", " 2400-Mar-01 05:00", "Ask Horizons for UT"),
        ("$$SOE\n$$EOE", UT, " 2027-Mar-01 05:00", "several tables"),
    ],
)
@pytest.mark.parametrize("mark", [",", " "])
def test_doubtful_times_are_refused(tmp_path, header, title, cell, cause, mark):
    path = saved(tmp_path, header, f"{title}{mark} delta", f"{cell}{mark}   1.2")
    assert cause in refusal(read, path, title)


@pytest.mark.parametrize(("stated", "units"), [("KM-D", ["km", "km/d"]), ("AU-D", ["au", "au/d"])])
def test_vectors_have_their_units(tmp_path, stated, units):
    table = read(saved(tmp_path, f"Output units : {stated}", "X, VX,", "1, 2,"), "X", "VX")
    assert [table.unit("X"), table.unit("VX")] == units


def test_real_headers_are_parsed():
    moon = read(outside_file("formats/horizons_earth_from_moon.txt"), "Elev").header
    assert (moon.target, moon.centre, moon.cut_offs) == ("Earth (399)", "Moon (301)", ())
    assert moon.site.east_longitude == 313.2
    assert moon.site.planetocentric_latitude == pytest.approx(26.3)
    vectors = read(outside_file("formats/horizons_api_vectors.json"), "X")
    assert (vectors.header.frame, vectors.unit("X")) == ("Ecliptic of J2000.0", "km")
    assert vectors.header.from_body_centre


def sun_settings(folder, sky, header=MARS, site=(), delta=1.2, legend="", **keys):
    """The sun of an equinox at 20° north, over two days of 8 h."""
    minutes = np.arange(0, 961, 10)
    angle, latitude = 2 * np.pi * minutes / 480, np.radians(20)
    azimuths = np.degrees(np.arctan2(-np.sin(angle), -np.sin(latitude) * np.cos(angle))) % 360
    elevations = np.degrees(np.arcsin(np.cos(latitude) * np.cos(angle)))
    rows = [
        f" 2027-Mar-01 {m // 60:02}:{m % 60:02}, {azimuth:.5f}, {elevation:.5f}, {delta}, 5,"
        for m, azimuth, elevation in zip(minutes, azimuths, elevations, strict=True)
    ]
    titles = f"{UT}, Azi_(a-app), Elev_(a-app), delta, DEC_(ICRF),"
    path = saved(folder, header, titles, "\n".join(rows), legend)
    sun = {"file": str(path), "utc": UT, "azimuth": "Azi", "elevation": "Elev"}
    sun |= {"azimuth_from": "north"} | keys
    settings = {
        "body": {"day_length_hours": 8},
        "site": dict(site),
        "parameters": {"thermal_inertia": 200, "albedo": 0.1, "emissivity": 0.9},
    }
    if sky == "timeline":
        return settings | {"timeline": {"sun": sun | {"distance_au": "delta"}}}
    settings["body"]["distance_au"] = 1.2
    settings["site"]["sun"] = sun | {"noon_utc": "2027-03-01T00:00:00Z"}
    return settings


@pytest.mark.parametrize("sky", ["timeline", "day"])
@pytest.mark.parametrize(
    ("old", "new", "keys", "cause"),
    [
        ("Sun (10)", "Earth (399)", {}, "target is Earth (399)"),
        ("Sun (10)", "10 Hygiea (A849 GA)", {}, "Hygiea"),
        ("(user defined site below)", "BODYCENTRIC", {}, "centre of Mars"),
        ("NO (AIRLESS)", "YES (Earth refraction model)", {}, "refracted"),
        ("-90.0deg=NO ", "  0.0deg=YES", {}, "(Elevation)"),
        ("Daylight (NO )", "Daylight (YES)", {}, "(Daylight)"),
        ("Atmos", "Reference frame : ICRF\nAtmos", {}, "frame ICRF"),
        ("22.0, 0.0", "north", {}, "three numbers"),
        ("", "", {"azimuth_from": "east"}, "azimuth_from: north"),
        ("", "", {"elevation": "DEC"}, "DEC_(ICRF) cannot be"),
        ("", "", {"elevation": "Azi", "azimuth": "Elev"}, "Name the column Azi_(a-app)."),
        ("", "", {"site": {"latitude": -20}}, "latitude 20°"),
        ("", "", {"site": {"longitude": 290}}, "longitude 70° east"),
    ],
)
def test_a_table_of_something_else_is_refused(tmp_path, sky, old, new, keys, cause):
    settings = sun_settings(tmp_path, sky, MARS.replace(old, new), **keys)
    assert cause in refusal(thermassim.simulate, settings)


@pytest.mark.parametrize(
    ("site", "agrees"),
    [
        ({}, True),
        ({"latitude": 20, "longitude": -290}, True),
        ({"latitude": 22}, False),
        ({"latitude": 22, "latitudes": "planetographic"}, True),
        ({"longitude": 290, "longitude_positive": "west"}, True),
        ({"longitude": 70, "longitude_positive": "west"}, False),
    ],
)
def test_the_site_is_compared_as_the_config_counts_it(tmp_path, site, agrees):
    analysis = load_analysis(sun_settings(tmp_path, "day"))
    place = replace(analysis.site, **site)
    if agrees:
        read_day(place)
    else:
        assert "its site on Mars (499)" in refusal(read_day, place)


def test_a_range_in_kilometres_is_known_from_the_legend(tmp_path):
    legend = " 'delta, deldot,' =\n  The range and its rate.\n  Units: KM and KM/S"
    settings = sun_settings(tmp_path, "timeline", delta=1.2 * 149597870.7, legend=legend)
    np.testing.assert_allclose(thermassim.simulate(settings).distance_au, 1.2, rtol=1e-4)


def equatorial_fit(folder, target="Sun (10)", title=UT, zone_hours=0):
    """Settings that fit an afternoon and a night on the equator, under a table of the target."""
    minutes = np.arange(-464, 521, 8)
    angles = 2 * np.pi * minutes / 60 / DAY_HOURS
    azimuths = np.where(np.sin(angles) > 0, 270, 90)
    elevations = np.degrees(np.arcsin(np.cos(angles)))
    clock = (np.datetime64(NOON_UTC) + (minutes + 60 * zone_hours).astype("m8[m]")).tolist()
    rows = [
        f" {time:%Y-Mar-%d %H:%M}, , , {azimuth:.6f}, {elevation:.6f}, {DISTANCE_AU},"
        for time, azimuth, elevation in zip(clock, azimuths, elevations, strict=True)
    ]
    zone = f"UT{zone_hours:+03}:00" if zone_hours else "UT"
    header = (
        f"Target body name: {target}\nCenter body name: Example (2099999)\n"
        "Center-site name: (user defined site below)\n***\n"
        f"Start time      : A.D. {clock[0]:%Y-Mar-%d %H:%M}:00.0000 {zone}"
    )
    path = saved(folder, header, f"{title}, , , Azi_(a-app), Elev_(a-app), delta,", "\n".join(rows))
    sun = {"file": str(path), "utc": title, "azimuth": "Azi_(a-app)", "elevation": "Elev_(a-app)"}
    sun |= {"azimuth_from": "north", "distance_au": "delta"}
    lines = [f"{utc_at(hour)}Z,{kelvin_at(hour)}" for hour in (13, 15, 16, 17, 19, 21, 23, 25, 27)]
    (folder / "t.csv").write_text("\n".join(["utc,t", *lines]))
    sky = {"body": {"day_length_hours": DAY_HOURS}, "timeline": {"sun": sun}}
    return fit_of(folder / "t.csv", utc="utc") | sky


def test_a_table_of_the_earth_is_refused_though_its_header_gives_no_site(tmp_path):
    assert "Earth (399)" in refusal(thermassim.simulate, equatorial_fit(tmp_path, "Earth (399)"))


def test_a_table_in_a_time_zone_gives_the_true_inertia(tmp_path):
    settings = equatorial_fit(tmp_path, title=ZONE, zone_hours=1)
    result = quietly(thermassim.sample_posterior, settings)
    assert numbers(result, "thermal_inertia")["median"] == pytest.approx(300, abs=8)
