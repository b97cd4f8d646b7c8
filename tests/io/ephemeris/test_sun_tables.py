"""These tests cover the units of a dated sun table, and the site that a Horizons table states."""

import numpy as np
import pytest
from support import refusal

from thermassim.config.loading import load_analysis

AU_KM = 149_597_870.7
HOURS = np.arange(25)
DATES = np.datetime64("2027-03-01T00:00") + HOURS.astype("m8[h]")
DIRECTIONS = [f"{15 * hour},20" for hour in HOURS]


def distance_from(folder, text, site=None, **columns):
    (folder / "sun.csv").write_text(text)
    sun = {"file": str(folder / "sun.csv"), "azimuth": "Azi", "elevation": "Elev", **columns}
    timeline = {"sun": sun | {"azimuth_from": "north"}}
    settings = {"body": {"day_length_hours": 24}, "site": site or {}, "timeline": timeline}
    lighting = load_analysis(settings).sky.lighting_to_simulate(np.empty(0))
    return lighting.sun_track(DATES).distance_au


def distance_in(folder, unit, number):
    rows = [f"{date}Z,{own},{number}" for date, own in zip(DATES, DIRECTIONS, strict=True)]
    text = "\n".join([f"utc,Azi,Elev,r [{unit}]", *rows])
    return distance_from(folder, text, utc="utc", distance_au="r")


@pytest.mark.parametrize(
    ("unit", "number"),
    [
        ("AU", 1.5),
        ("astronomical units", 1.5),
        ("au; light-time corrected", 1.5),
        ("nominal", 1.5),
        ("km", 1.5 * AU_KM),
        ("m", 1500 * AU_KM),
        ("10^6 km", 1.5e-6 * AU_KM),
        ("Gm", 1.5e-6 * AU_KM),
    ],
)
def test_the_suns_distance_is_converted_from_its_unit(tmp_path, unit, number):
    assert distance_in(tmp_path, unit, number) == pytest.approx(1.5)


@pytest.mark.parametrize("unit", ["million km", "Mkm", "light-minutes", "min"])
def test_another_unit_of_distance_is_not_taken_for_au(tmp_path, unit):
    assert "Convert it to au or km" in refusal(distance_in, tmp_path, unit, 224)


def test_the_latitude_of_another_site_is_called_planetocentric_by_default(tmp_path):
    text = (
        "Target body name: Sun (10)\nCenter body name: Mars (499)\n"
        "Center geodetic : 70.0, 20.0, 0.0 {E-lon(deg),Lat(deg),Alt(km)}\n"
        "Center cylindric: 70.0, 939.693, 342.020 {E-lon(deg),Dxy(km),Dz(km)}\n"
        " Date__(UT)__HR:MN, Azi_(a-app), Elev_(a-app), delta,\n"
        "$$SOE\n 2027-Mar-01 00:00, 0, 20, 1.5,\n$$EOE\n"
    )
    columns = {"utc": "Date__(UT)__HR:MN", "distance_au": "delta"}
    said = refusal(lambda: distance_from(tmp_path, text, {"latitude": -20}, **columns))
    assert "is at planetocentric latitude 20°" in said
