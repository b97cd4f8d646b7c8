import pytest
import yaml
from support import example, refusal

import thermassim
from thermassim.config.loading import load_analysis, load_with_overrides

SIZES = {"filter": "members", "smc": "particles"}


def loaded(folder, in_file, overrides, name="synthetic"):
    path = folder / "config.yaml"
    path.write_text(yaml.safe_dump(example(name) | in_file))
    return load_with_overrides(path, overrides)


@pytest.mark.parametrize("name", ["synthetic", "seasons"])
@pytest.mark.parametrize("off", [False, "false", "no", {"enabled": False}])
def test_the_filter_can_be_switched_off(tmp_path, name, off):
    assert thermassim.load_config(example(name)).filter.enabled
    for config in (
        thermassim.load_config(example(name) | {"filter": off}),
        loaded(tmp_path, {"filter": off}, {}, name),
        loaded(tmp_path, {}, {"filter": off}, name),
    ):
        assert load_analysis(config).settings["filter"]["enabled"] is False
        assert config.smc.enabled


def test_a_timeline_is_passed_once_with_a_bare_switch():
    own = thermassim.load_config(example("seasons") | {"filter": True}).filter
    assert (own.enabled, own.rotations, own.profile_noise) == (True, 1, 0)


@pytest.mark.parametrize("method", SIZES)
@pytest.mark.parametrize("on", [True, False])
def test_a_switch_on_the_command_line_keeps_the_files_sizes(tmp_path, method, on):
    in_file = {method: {"enabled": not on, SIZES[method]: 77}}
    own = getattr(loaded(tmp_path, in_file, {method: str(on).lower()}), method)
    assert (own.enabled, getattr(own, SIZES[method])) == (on, 77)


@pytest.mark.parametrize("method", SIZES)
@pytest.mark.parametrize(("off", "runs"), [(False, True), ({"enabled": False}, False)])
def test_sizes_on_the_command_line_replace_only_a_bare_switch(tmp_path, method, off, runs):
    own = getattr(loaded(tmp_path, {method: off}, {method: {SIZES[method]: "77"}}), method)
    assert (own.enabled, getattr(own, SIZES[method])) == (runs, 77)


def test_observations_need_one_of_the_methods(tmp_path):
    message = refusal(loaded, tmp_path, {"filter": False}, {"smc": False})
    assert "config.yaml, line" in message
    assert "switch one of them on" in message
    loaded(tmp_path, {"filter": False, "smc": False, "observations": None}, {})


def test_a_switch_that_is_neither_on_nor_off_is_refused(tmp_path):
    assert "as overridden: filter.enabled" in refusal(loaded, tmp_path, {}, {"filter": "flase"})
