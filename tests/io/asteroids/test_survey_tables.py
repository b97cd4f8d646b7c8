"""These tests cover survey tables: sky coordinates, named filters, shared gains, upper limits."""

import numpy as np
import pytest
from asteroids import fluxes_read
from astropy import units as u
from astropy.coordinates import Angle, get_body_barycentric
from astropy.table import Table
from astropy.time import Time
from support import outside_file, refusal

from thermassim.io.asteroids.filters import FILTERS
from thermassim.io.asteroids.passbands import read_passband
from thermassim.io.sources import ChannelSource, ThroughputSource

TIMES = {"utc": "mjd", "time_format": "mjd"}
SKY = {**TIMES, "right_ascension": "ra", "declination": "dec", "observer_distance": "delta"}
PHASE = {"sun_distance": "r", "observer_distance": "delta", "phase_angle": "alpha"}
FLUX = {"ir": {"quantity": "flux_density", "column": "flux", "sigma": 1, "wavelength": 12}}
WISE = {
    f"W{n}": {
        "quantity": "magnitude",
        "column": f"w{n}mpro",
        "sigma": f"w{n}sigmpro",
        "filter": f"wise_w{n}",
    }
    for n in (3, 4)
}
MJD = 57000.0
OBLIQUITY = np.radians(23.4392911)
TO_EQUATOR = np.array(
    [
        [1, 0, 0],
        [0, np.cos(OBLIQUITY), -np.sin(OBLIQUITY)],
        [0, np.sin(OBLIQUITY), np.cos(OBLIQUITY)],
    ]
)
ASTEROID = np.array([-1.6, 1.4, -0.3])


@pytest.fixture
def read(tmp_path):
    def fluxes(table, channels=FLUX, asteroid=None, **keys):
        if isinstance(table, str):
            path = tmp_path / "fluxes.csv"
            path.write_text(table)
        else:
            path = tmp_path / "fluxes.tbl"
            table.write(path, format="ascii.ipac", overwrite=True)
        observations = {"file": str(path), "channels": channels, **keys}
        return fluxes_read({"spin": {"period_hours": 6}, **(asteroid or {})}, observations)

    return fluxes


def spherical(vector):
    x, y, z = vector
    length = np.linalg.norm(vector)
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arcsin(z / length)), length


def seen_from_earth(mjd=MJD):
    """Return the right ascension, declination and distance of a body at ``ASTEROID``."""
    time = Time(mjd, format="mjd")
    earth = get_body_barycentric("earth", time) - get_body_barycentric("sun", time)
    return spherical(TO_EQUATOR @ ASTEROID - earth.xyz.to_value(u.au))


@pytest.mark.parametrize(
    "style", ["degrees", "hours", "radians and km", "colons", "spaces", "letters", "corrected"]
)
def test_sky_coordinates_put_the_asteroid_where_it_is(read, style):
    ra, dec, delta = seen_from_earth()
    left = MJD - delta * 499.00478 / 86400
    header, cells, mjd = ["ra", "dec", "delta"], [ra, dec, delta], MJD
    if style == "hours":
        header[0], cells[0] = "ra [h]", ra / 15
    elif style == "radians and km":
        header = ["ra [rad]", "dec [rad]", "delta [km]"]
        cells = [np.radians(ra), np.radians(dec), delta * 149_597_870.7]
    elif style == "corrected":
        mjd = left
    elif style != "degrees":
        hours, degrees = {"colons": "::", "spaces": "  ", "letters": ("hms", "dms")}[style]
        cells[0] = Angle(ra, u.deg).to_string(u.hour, sep=hours, precision=5)
        cells[1] = Angle(dec, u.deg).to_string(sep=degrees, precision=5)
    text = f"mjd,{','.join(header)},flux\n{mjd},{','.join(map(str, cells))},9\n{mjd},,,,9\n"
    fluxes = read(text, light_time_corrected=style == "corrected", **SKY)
    epochs = fluxes.exposures.epochs
    assert -epochs.to_sun[0] == pytest.approx(ASTEROID, abs=1e-6)
    assert epochs.jd == pytest.approx([left + 2400000.5], abs=1e-7, rel=0)
    assert not fluxes.warnings


def test_victorias_geometry_agrees_with_irsas_moving_object_search(read):
    """The search gave these places of 12 Victoria, with its solar distance and phase angle."""
    rows = [
        "56798.29927097,330.347004,-2.774481,1.538",
        "56806.45842962,333.539704,-0.779309,1.464",
    ]
    text = "mjd,ra,dec,delta,flux\n" + "".join(f"{row},9\n" for row in rows)
    epochs = read(text, **SKY).exposures.epochs
    assert epochs.sun_distance == pytest.approx([1.820, 1.818], abs=1e-3)
    assert epochs.phase_angle == pytest.approx([33.770, 33.843], abs=0.02)


@pytest.mark.parametrize("name", ["ra_hours", "RA_h"])
def test_a_right_ascension_may_be_named_as_hours(read, name):
    ra, dec, delta = seen_from_earth()
    # A declination is never in hours: this one was measured in the H band.
    text = f"mjd,{name},dec_h,delta,flux\n{MJD},{ra / 15},{dec},{delta},9\n"
    epochs = read(text, **SKY | {"right_ascension": name, "declination": "dec_h"}).exposures.epochs
    assert -epochs.to_sun[0] == pytest.approx(ASTEROID, abs=1e-6)


def test_a_declination_just_south_keeps_its_sign(read):
    decimal = read("mjd,ra,dec,delta,flux\n57000,150,-0.5,2,9\n", **SKY)
    text = read("mjd,ra,dec,delta,flux\n57000,10:00:00,-00:30:00,2,9\n", **SKY)
    assert text.exposures.epochs.to_sun == pytest.approx(decimal.exposures.epochs.to_sun)


@pytest.mark.parametrize(
    ("row", "keys", "words"),
    [
        ("10,150,2", {}, "line 2: 'dec' does not lie"),
        ("400,10,2", {}, "is no right ascension"),
        ("150:00:00,10,2", {}, "no sexagesimal angle"),
        ("10:00:00,10,2,9\n57001,10.5,10,2", {}, "line 3: 'ra' is no sexagesimal"),
        ("10,10,-2", {}, "no distance in au"),
        ("10,10,3e8", {}, "state km"),
        ("10,10,2", {"declination": None}, "is required beside"),
        ("10,10,2", {"declination": "ra"}, "three different columns"),
        ("10,10,2", {"sun_distance": "r"}, "give the whole geometry"),
        ("10,10,2", {"asteroid": {"ephemeris": {"horizons": __file__}}}, "keep one"),
        ("10,10,2", {"channels": {"W3": WISE["W3"] | {"filter": "w3"}}}, "wise_w3, wise_w4"),
        ("10,10,2", {"channels": {"I": WISE["W3"] | {"filter": "spitzer_irac_ch2"}}}, "far from"),
    ],
)
def test_impossible_geometry_is_refused(read, row, keys, words):
    text = f"mjd,ra,dec,delta,flux\n57000,{row},9\n"
    assert words in refusal(lambda: read(text, **SKY | keys))


def test_two_distances_and_a_phase_angle_serve_one_epoch(read):
    text = "mjd,r,delta,alpha,flux\n57000,1.2,0.3,47,9\n57100,1.2,0.3,47,8\n"
    fluxes = read(text, **PHASE)
    epochs = fluxes.exposures.epochs
    found = [*epochs.sun_distance, *epochs.observer_distance, *epochs.phase_angle]
    assert found == pytest.approx([1.2, 0.3, 47])
    assert fluxes.value.size == 2
    assert not fluxes.warnings
    assert "one epoch only" in refusal(lambda: read(text, **PHASE, **TIMES))
    assert "one epoch only" in refusal(lambda: read(text + "57000,1.2,0.3,55,7\n", **PHASE))


@pytest.mark.parametrize("suffix", ["csv", "ecsv"])
def test_astroquerys_ephemerides_are_read_and_interpolated(read, tmp_path, suffix):
    days = MJD + np.arange(-3, 4) / 24
    rows = [
        ("1 Test (A1)", day + 2400000.5, *seen_from_earth(day), *spherical(ASTEROID))
        for day in days
    ]
    names = ["targetname", "datetime_jd", "RA", "DEC", "delta", "EclLon", "EclLat", "r"]
    saved = Table(rows=rows, names=names, units=[None, "d", *["deg", "deg", "AU"] * 2])
    path = tmp_path / f"ephemerides.{suffix}"
    saved.write(path)
    keys = {"asteroid": {"ephemeris": {"horizons": str(path)}}, **TIMES}
    fluxes = read("mjd,flux\n57000.02,9\n", **keys)
    epochs = fluxes.exposures.epochs
    assert -epochs.to_sun[0] == pytest.approx(ASTEROID, abs=1e-6)
    found = spherical(TO_EQUATOR @ -epochs.to_observer[0])
    assert found == pytest.approx(seen_from_earth(57000.02), abs=1e-5)
    assert "1 Test (A1)" in " ".join(fluxes.notes)
    assert not fluxes.warnings
    saved[names[:-1]].write(path, overwrite=True)
    assert "1,18,19,20" in refusal(lambda: read("mjd,flux\n57000.02,9\n", **keys))


def wise_table(errors):
    """Return frames as IRSA's IPAC tables hold them, with null for the error of an upper limit."""
    count = len(errors)
    table = Table({"mjd": 55300.12345678 + 0.066 * np.arange(count)})
    table["ra"], table["dec"], table["delta"] = 290.1 * u.deg, -20.2 * u.deg, 2.5
    table["w3mpro"], table["w4mpro"] = 7.5 * u.mag, 5.0 * u.mag
    table["w3sigmpro"] = np.ma.masked_invalid(errors)
    table["w4sigmpro"] = 0.05
    return table


def test_wise_magnitudes_take_their_filters_zero_points(read):
    fluxes = read(wise_table([0.03]), WISE, **SKY)
    assert fluxes.value == pytest.approx([29.045e-3, 8.284e-2], rel=1e-4)
    assert fluxes.exposures.wavelength == pytest.approx([11.5608, 22.0883])
    assert not fluxes.warnings
    in_ab = {"W3": WISE["W3"] | {"unit": "ABmag"}}
    assert "that of Vega" in refusal(lambda: read(wise_table([0.03]), in_ab, **SKY))
    in_ab["W3"]["zero_point_jy"] = 3631
    assert read(wise_table([0.03]), in_ab, **SKY).value == pytest.approx([3.631])


def test_channels_share_the_gains_of_the_observations(read):
    channels = WISE | {"W4": WISE["W4"] | {"gain_sigma": 0.04}}
    table = wise_table([np.nan, 0.03, 0.03])
    gains = read(table, channels, gain_sigma={"mjd": 0.5}, **SKY).gains
    found = sorted(zip(gains.sigma, gains.applies.astype(int).tolist(), strict=True))
    assert found == [
        (0.04, [0, 0, 1, 1, 1]),
        (0.5, [0, 0, 1, 0, 0]),
        (0.5, [0, 1, 0, 0, 1]),
        (0.5, [1, 0, 0, 1, 0]),
    ]
    assert read(table, WISE, gain_sigma=1, **SKY).gains.applies.tolist() == [[True] * 5]


@pytest.mark.parametrize(
    ("errors", "warns"),
    [
        ([0.4] * 19 + [np.nan], True),
        ([0.1] * 5 + [np.nan] * 3, True),
        ([0.02] * 19 + [np.nan], False),
        ([0.4] * 5, False),
    ],
)
def test_upper_limits_warn_when_they_can_bias_the_size(read, errors, warns):
    warnings = read(wise_table(errors), WISE, **SKY).warnings
    assert ["negative ones too" in warning for warning in warnings] == [True] * warns


def test_an_excluded_row_is_no_upper_limit(read):
    assert not read(
        wise_table([0.4, np.nan]), WISE, where={"mjd": {"max": 55300.15}}, **SKY
    ).warnings


def passband(name):
    return read_passband(ChannelSource(quantity="flux_density", filter=name))


@pytest.mark.parametrize(
    ("name", "corrections"),
    [
        ("wise_w1", [0.9961, 1.0084, 1.0283]),
        ("wise_w2", [0.9976, 1.0066, 1.0206]),
        ("wise_w3", [0.9393, 1.0088, 1.1344]),
        ("wise_w4", [0.9934, 1.0013, 1.0142]),
    ],
)
def test_wises_colour_corrections_are_the_published_ones(name, corrections):
    """Wright et al. (2010) give them for F_ν ∝ ν, ν² and ν³ in their table 1."""
    band = passband(name)
    found = [band.weights @ (band.reference / band.wavelengths) ** power for power in (1, 2, 3)]
    assert found == pytest.approx(corrections, rel=1e-3)


@pytest.mark.parametrize("name", [name for name in FILTERS if "irac" in name])
def test_iracs_curves_have_the_handbooks_nominal_wavelengths(name):
    """The nominal wavelength is the one at which a constant F_ν needs no correction either."""
    band = passband(name)
    assert band.weights.sum() == pytest.approx(1, abs=3e-4)
    assert band.weights @ band.wavelengths == pytest.approx(band.reference)


@pytest.mark.parametrize("number", [2, 3, 4])
def test_the_librarys_curves_are_wises_own(number):
    named = passband(f"wise_w{number}")
    curve = ThroughputSource(
        file=str(outside_file(f"asteroids/wise/RSR-W{number}.txt")),
        wavelength="col1",
        column="col2",
        per_photon=True,
        reference_um=named.reference,
    )
    own = read_passband(ChannelSource(quantity="flux_density", throughput=curve))
    kelvin = np.array([150.0, 250, 400])
    assert named.black_body(kelvin) == pytest.approx(own.black_body(kelvin), rel=1e-3)
