import numpy as np
import pandas as pd
import pytest
from support import MARA, example, prepared, refusal

from thermassim.physics.radiometry import Band

HOURS = np.array([18.0, 19.25, 23.5, 0.5, 4.75])
KELVIN = np.array([245.0, 235, 218, 216, 207])
NOON = np.datetime64("2020-01-01T00:00:00")
BAND = Band.box(8, 12)


@pytest.fixture
def read(tmp_path):
    def from_columns(columns, channel=(), **observations):
        pd.DataFrame(columns).to_csv(tmp_path / "data.csv", index=False)
        own = {
            "quantity": "brightness_temperature",
            "sigma": 0.5,
            "band_um": [8, 12],
            **dict(channel),
        }
        source = {"file": str(tmp_path / "data.csv"), "local_time": "t", "channels": {"T": own}}
        body = {"day_length_hours": 8, "solar_flux": 800}
        return prepared(
            example("synthetic") | {"body": body, "observations": source | observations}
        )

    return from_columns


def utc(hours):
    return NOON + ((hours - 12) * 1200).astype("timedelta64[s]")


DAYS = (HOURS - 12) % 24 + 24 * np.array([0, 3, 1, 0, 2])
TIMES = {
    "hours": (HOURS, {}),
    "clock": (["18:00", "19:15:00", "23:30", "0:30", "04:45"], {}),
    "several days": (DAYS + 12, {}),
    "past noon": (DAYS, {"local_time": None, "hours_past_noon": "t"}),
    "utc": (utc(DAYS - 36), {"local_time": None, "utc": "t", "noon_utc": "2020-01-01T01:00+01:00"}),
}


@pytest.mark.parametrize("form", TIMES)
def test_every_kind_of_time_gives_the_same_night_in_any_order(read, form):
    times, keys = TIMES[form]
    shuffled = [3, 0, 4, 1, 2, 0]  # with one row twice
    found = read({"t": np.array(times)[shuffled], "T": KELVIN[shuffled]}, **keys)
    assert (found["local_time"].tolist(), found["observed"].tolist()) == (
        HOURS.tolist(),
        KELVIN.tolist(),
    )
    assert "1 repeated exactly" in found.attrs["notes"]


def test_the_same_local_time_on_two_days_is_two_measurements(read):
    assert read({"t": [18, 42, 20], "T": [245, 245, 230]})["observed"].tolist() == [245, 245, 230]


def test_rows_are_selected_and_every_dropped_one_is_accounted_for(read):
    columns = {
        "t": [*HOURS, None, 22],
        "T": [245, -999, 218, 216, 207, 200, 220],
        "ok": [1, 1, 1, 1, 1, 1, 0],
    }
    columns["utc"] = utc(12 + np.arange(7.0))
    between = [str(columns["utc"][1]), str(columns["utc"][-1])]
    found = read(columns, valid="ok", utc="utc", between=between, window=["23:30", "01:00"])
    assert found["observed"].tolist() == [218, 216]
    assert (
        "2 rows used; dropped 1 without a time, 1 outside `between`, 1 flagged invalid, "
        "1 without a value, and 1 outside `window`"
    ) in found.attrs["notes"]


def test_ryugus_updates_are_interpolated_between_valid_rows():
    rows = pd.read_csv(MARA).query(
        "valid == 1 and '2018-10-03T08:02:30' <= utc <= '2018-10-03T15:40:11'"
    )
    found = prepared(example("ryugu"))
    np.testing.assert_allclose(found["local_time"], (17.75 + 1.5 * np.arange(9)) % 24)
    for name, column in [
        ("observed", rows.brightness_temperature),
        ("sigma", (rows.sigma_plus + rows.sigma_minus) / 2),
    ]:
        np.testing.assert_allclose(
            found[name], np.interp(found["local_time"], rows.local_time, column, period=24)
        )


def test_no_update_is_invented_in_a_gap(read):
    found = read({"t": HOURS, "T": KELVIN}, updates={"start": 18, "step_hours": 3, "count": 4})
    assert (found["local_time"].tolist(), found["observed"].tolist()) == ([18, 0], [245, 217])
    assert "no update at 03:00, 21:00" in found.attrs["warnings"]
    nowhere = {"start": 9, "step_hours": 1, "count": 3}
    assert "all fall in gaps" in refusal(read, {"t": HOURS, "T": KELVIN}, updates=nowhere)


def test_updates_that_reuse_rows_are_flagged(read):
    found = read({"t": HOURS, "T": KELVIN}, updates={"start": 18, "step_hours": 0.25, "count": 5})
    assert "more than once" in found.attrs["warnings"]


def test_a_channel_may_be_missing_at_some_times(read):
    channel = {"quantity": "surface_temperature", "sigma": 1}
    found = read(
        {"t": HOURS, "a": KELVIN, "b": [240, None, None, 210, None]},
        channels={"b": channel, "a": channel},
    )
    assert found["channel_index"].tolist() == [0, 1, 0, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("values", "channel", "expected", "sigma"),
    [
        (KELVIN - 273.15, {"unit": "degC"}, KELVIN, 0.5),
        (
            BAND.radiance(KELVIN) / 10,
            {"quantity": "radiance", "unit": "mW/cm2/sr"},
            BAND.radiance(KELVIN),
            5,
        ),
        (
            BAND.radiance(KELVIN) / 4e3,
            {"quantity": "radiance", "unit": "W/m2/sr/nm"},
            BAND.radiance(KELVIN) / 4,
            500,
        ),
    ],
)
def test_values_and_errors_are_converted_from_their_unit(read, values, channel, expected, sigma):
    found = read({"t": HOURS, "T": values}, channel)
    np.testing.assert_allclose(found["observed"], expected)
    np.testing.assert_allclose(found["sigma"], sigma)


@pytest.mark.parametrize(
    ("columns", "channel", "expected"),
    [
        (
            {"T": KELVIN - 273.15},
            {},
            "line 2: -28.15 K in column 'T' is impossible. If these are Celsius",
        ),
        ({"t": [10, 11, 12, 13, 14], "T": [20, 30, 35, 37, 33]}, {}, "Celsius declared as kelvin"),
        ({"t": [10, 11, 12, 13, 14], "T": [90, 95, 99, 99, 95]}, {}, "Celsius declared as kelvin"),
        ({"T": KELVIN}, {"unit": "degC"}, "Kelvin declared as Celsius"),
        ({"T [°C]": KELVIN - 273.15}, {"unit": "K"}, "the file states '°C'"),
        ({"T [DN]": KELVIN}, {}, "'DN' is not a unit"),
        ({"T": KELVIN}, {"quantity": "radiance"}, "a radiance needs one"),
        ({"T": BAND.radiance(KELVIN)}, {"quantity": "radiance", "unit": "W/m2/sr/nm"}, "Per nm"),
        ({"T": BAND.radiance(KELVIN)}, {}, "or a radiance?"),
    ],
)
def test_values_that_cannot_be_what_they_are_declared_are_refused(read, columns, channel, expected):
    assert expected in refusal(read, {"t": HOURS} | columns, channel)


def test_a_throughput_file_in_nanometres_needs_saying_so(read, tmp_path):
    curve = tmp_path / "filter.txt"
    curve.write_text("wavelength throughput\n12000 1\n8000 1\n")
    columns, channel = {"t": HOURS, "T": KELVIN}, {"band_um": None, "throughput": str(curve)}
    assert "nanometres" in refusal(read, columns, channel)
    found = read(columns, channel | {"throughput": {"file": str(curve), "wavelength_unit": "nm"}})
    band = Band(found["band_wavelength"][0], found["band_weight"][0])
    np.testing.assert_allclose(band.radiance(KELVIN), BAND.radiance(KELVIN), rtol=1e-5)


def test_very_many_rows_are_averaged_without_losing_weight(read):
    hours = np.random.default_rng(1).uniform(18, 24, 20_000)
    found = read({"t": hours, "T": 350 - 6 * hours}, {"shared_sigma": 2})
    assert (found["observed"].size, found["count"].sum()) == (240, pytest.approx(20_000))
    np.testing.assert_allclose(found["observed"], 350 - 6 * found["local_time"])
    np.testing.assert_allclose(found["shared_sigma"], 2)
    assert (found["sigma"] ** -2).sum() == pytest.approx(20_000 / 0.25)


def test_observed_surroundings_need_a_whole_day():
    settings = example("ryugu")
    settings["observations"]["between"][0] = "2018-10-03T11:00:00Z"
    assert "needs the whole day" in refusal(prepared, settings)
