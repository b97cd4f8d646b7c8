import doctest
import shutil
from datetime import datetime

import numpy as np
import pytest
import yaml
from astropy.time import Time
from support import MARA, ROOT, example, prepared, refusal

import thermassim
from thermassim.config.loading import load_analysis

TEXT = f"""name: night
body: {{day_length_hours: 7.6, distance_au: 1.2}}
site:
  sunset: 17:45
observations:
  file: '{MARA}'
  local_time: local_time
  channels:
    brightness_temperature: {{quantity: brightness_temperature, sigma: 1, band_um: [8, 12]}}
parameters:  # Température
  albedo: 1e-4
  thermal_inertia: {{bounds: [10, 2000]}}
"""


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "my run.yaml").write_bytes(text.encode(encoding))
        return thermassim.load_config(tmp_path / "my run.yaml")

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_config_means_the_same_however_it_is_saved(load, encoding, line_end):
    config = load(TEXT.replace("\n", line_end), encoding)
    assert (config.name, config.site.sunset, config.parameters["albedo"]) == ("night", 17.75, 1e-4)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("sunset:", "sunsett:", "line 4: site.sunsett: unknown key. Did you mean 'sunset'?"),
        (
            "albedo",
            "albdeo",
            "line 11: parameters.albdeo: not a parameter here. Did you mean 'albedo'?",
        ),
        (
            "bounds",
            "bound",
            "parameters.thermal_inertia.bound: unknown key. Did you mean 'bounds'?",
        ),
        ("1e-4", "1.5", "line 11: parameters.albedo: 1.5 is impossible"),
        ("1e-4", "0,015", "with a point"),
        ("1e-4", ".nan", "plain number"),
        ("1e-4", "0\n  albedo: 0.1", "line 12: duplicate key 'albedo', as on line 11"),
        ("1e-4", "0\n  emissivity: 0", "no way to radiate"),
        ("[10, 2000]", "[2000, 10]", "lower bound must come first"),
        ("[10, 2000]", "[-10, 2000]", "bounds: -10 is impossible"),
        ("[10, 2000]", "[10, 2000], random_walk: [0,5, 0,1]", "is 0,5 one number or two?"),
        ("[10, 2000]", "[10, 2000], circular: true", "only an azimuth"),
        ("17:45", "25:00", "expected a local time"),
        ("[8, 12]", "[8000, 12000]", "nanometres"),
        ("distance_au: 1.2", "distance_au: 1.2, solar_flux: 800", "exactly one of"),
        ("day_length_hours: 7.6, ", "", "body.day_length_hours: this key is required"),
        ("mara_w10", "absent", "observations.file: no such file"),
        ("  sunset", "\tsunset", "line 4: not valid YAML"),
        (
            "site:",
            "filter: {members: 1000000}\nsite:",
            "filter.members: must be less than or equal to 10000",
        ),
        ("site:", "numerics: {steps_per_rotation: 1e9}\nsite:", "less than or equal to 100000"),
        ("site:", "seed: 1.5\nsite:", "whole number"),
        ("17:45", "[" * 5000, "nested more than 20 levels"),
        ("17:45", "&loop [*loop]", "nested more than 20 levels"),
        ("# Température", "#" * 1_000_001, "1 MB at most"),
    ],
    ids=lambda text: text[:25],
)
def test_a_fault_is_named_with_its_file_and_place(load, old, new, expected):
    message = refusal(load, TEXT.replace(old, new))
    assert "my run.yaml" in message
    assert expected in message


def test_aliases_cannot_multiply_without_limit(load):
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, 10)]
    assert "100,000 values" in refusal(load, "\n".join(["a0: &a0 x", *levels]))


@pytest.mark.parametrize(
    "name",
    ["../up", "/abs", "a/b", "..", "a b", "$(id)", "a;b", "=1+1", "-rf", "@x", "{n}", "<b>", "a\n"],
)
def test_a_name_cannot_be_a_path_a_command_or_a_formula(name):
    settings = example("dust_on_rock")
    assert "cannot be a name" in refusal(thermassim.load_config, settings | {"name": name})
    settings["ground"]["layers"][0]["name"] = name
    settings["observations"]["channels"] = {name: {"quantity": "surface_temperature", "sigma": 1}}
    assert refusal(thermassim.load_config, settings).count("cannot be a name") == 2


def test_the_name_defaults_to_the_files(load):
    assert load(TEXT.replace("name: night", "")).name == "my_run"


def test_a_time_that_another_yaml_reader_mangled_is_refused():
    assert "1065" in refusal(thermassim.load_config, yaml.safe_load(TEXT))


def test_paths_are_relative_to_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert prepared(ROOT / "config.yaml")["observed"].size == 9


def test_a_result_too_large_to_hold_is_refused_at_once():
    huge = example("ryugu") | {"filter": {"simulations": 1000, "members": 10_000}}
    assert "the limit is" in refusal(prepared, huge)


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.yaml")), ids=lambda path: path.stem)
def test_each_example_is_valid_and_its_resolved_settings_load_again(path, tmp_path):
    if path.stem in ("mara_pds4", "apollo15", "eros"):
        alone = shutil.copy(path, tmp_path)  # The user may have put its files beside it.
        assert "no such file" in refusal(thermassim.load_config, alone)
        return
    assert prepared(path)["observed"].size >= 9
    settings = load_analysis(example(path.stem)).settings
    assert load_analysis(settings).settings == settings


@pytest.mark.parametrize("name", ["ryugu", "ryugu_shared_error", "dust_on_rock", "moon"])
def test_a_loaded_config_loads_again_unchanged(name):
    config = thermassim.load_config(example(name))
    assert load_analysis(config).settings == load_analysis(example(name)).settings


def test_edits_of_a_loaded_config_take_effect_and_are_checked():
    config = thermassim.load_config(example("synthetic"))
    copied = config.model_copy(update={"parameters": {"thermal_inertia": 300, "albedo": 0.3}})
    config.parameters["albedo"] = 0.5
    assert [thermassim.simulate(c).albedo for c in (config, copied)] == [0.5, 0.3]
    assert "'seed'?" in refusal(thermassim.simulate, config.model_copy(update={"sede": 2}))
    config.parameters["albedo"] = 2
    assert "impossible" in refusal(thermassim.simulate, config)


def test_a_dict_may_hold_paths_and_arrays():
    settings = example("ryugu")
    plain = load_analysis(settings).settings
    settings["observations"]["file"] = MARA
    settings["parameters"]["thermal_inertia"]["bounds"] = np.array([150, 450])
    assert load_analysis(settings | {"seed": np.int64(1)}).settings == plain


def test_what_is_no_config_is_refused():
    assert "path or a dict" in refusal(thermassim.load_config, None)


def test_the_example_of_load_config_runs_in_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [examples] = doctest.DocTestFinder().find(thermassim.load_config)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted
    assert not failed


def test_a_key_without_a_value_takes_the_default_of_its_kind_of_analysis():
    blank = {"filter": {"rotations": None, "profile_noise": None}}
    own = thermassim.load_config(example("seasons") | blank).filter
    assert (own.rotations, own.profile_noise) == (1, 0)
    blank = {"numerics": {"steps_per_rotation": None, "crater_elements": None}}
    settings = example("asteroid/config") | blank
    settings["observations"]["channels"]["ir"]["sigma"] = None
    config = thermassim.load_config(settings)
    assert (config.numerics.steps_per_rotation, config.numerics.crater_elements) == (240, 192)
    assert config.observations.channels["ir"].sigma == ("error",)


def test_a_key_of_the_lookup_table_can_be_unset():
    blank = {"lookup": {"at": None, "thermal_inertia": None}}
    assert load_analysis(example("ryugu") | blank).settings["lookup"] == {"at": {}}


def perihelion(instant):
    settings = example("seasons")
    settings["timeline"]["orbit"]["perihelion_utc"] = instant
    return thermassim.load_config(settings).timeline.orbit.perihelion_utc


@pytest.mark.parametrize(
    "instant",
    [
        "2020-09-25T05:01:52Z",
        "2020-09-25 07:01:52.000+02:00",
        "2020-09-25,05:01:52",
        "20200925T050152",
        "2020-W39-5T05:01:52",
        np.datetime64("2020-09-25T05:01:52", "s"),
        np.datetime64("2020-09-25T05:01:52", "ns"),
        Time("2020-09-25T05:01:52", scale="utc"),
    ],
    ids=repr,
)
def test_an_instant_means_the_same_however_it_is_written(instant):
    assert perihelion(instant) == datetime(2020, 9, 25, 5, 1, 52)


@pytest.mark.parametrize(
    "instant",
    [
        "2020-09-25.2046",
        "2020-09-25.12",
        "2020-09-25,1234",
        "2020-09-25 05.30",
        "2020-09-25T05:01.9",
        "2020-09-25+05:00",
        1601010112000,
    ],
)
def test_a_decimal_day_or_hour_is_not_taken_for_a_time_of_day(instant):
    assert "expected a time as 2018-10-03T08:02:30Z" in refusal(perihelion, instant)


@pytest.mark.parametrize("instant", ["2020-09-25T05:00.0", "2020-09-25T05.0", "2020-09-25-05:00"])
def test_a_fraction_of_zero_or_an_odd_separator_does_no_harm(instant):
    assert perihelion(instant) == datetime(2020, 9, 25, 5)


@pytest.mark.parametrize("unit", ["m", "ns"])
def test_a_local_time_may_be_a_duration_since_midnight(unit):
    settings = example("ryugu")
    settings["site"]["sunrise"] = np.timedelta64(390, "m").astype(f"m8[{unit}]")
    assert thermassim.load_config(settings).site.sunrise == 6.5


def test_an_instant_on_another_time_scale_is_not_taken_for_utc():
    assert "is in TDB" in refusal(perihelion, Time("2020-09-25T05:01:52", scale="tdb"))


def test_a_duration_is_not_taken_for_its_count_of_nanoseconds():
    settings = example("seasons")
    settings["observations"]["updates"]["step_hours"] = np.timedelta64(3600 * 10**9, "ns")
    assert "expected a plain number" in refusal(thermassim.load_config, settings)


def test_a_file_whose_name_begins_with_a_tilde_is_no_home_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    (tmp_path / "home").mkdir()
    shutil.copy(MARA, tmp_path / "home")
    shutil.copy(MARA, tmp_path / "~mara.csv")
    settings = example("ryugu")
    expected = prepared(settings)["observed"]
    for name in ("~mara.csv", f"~/{MARA.name}"):
        settings["observations"]["file"] = name
        np.testing.assert_array_equal(prepared(settings)["observed"], expected)
    settings["observations"]["file"] = "~$absent.xlsx"
    assert f"no such file: {tmp_path}/~$absent.xlsx" in refusal(prepared, settings)
    assert "~absent.nc" in refusal(thermassim.summary, "~absent.nc")
