import json

import pytest
import yaml
from jsonschema import ValidationError, validate

from thermassim.cli import main


def test_init_points_editors_at_the_schema_that_the_command_prints(tmp_path, capsys):
    assert main(["schema"]) == 0
    printed = capsys.readouterr().out
    assert printed.isascii()
    assert main(["init", str(tmp_path)]) == 0
    config = (tmp_path / "config.yaml").read_text(encoding="utf-8")
    comment, _, name = config.splitlines()[0].partition("=")
    assert (comment, name[:2]) == ("# yaml-language-server: $schema", "./")
    assert (tmp_path / name).read_text() == printed
    validate(yaml.safe_load(config), json.loads(printed))
    with pytest.raises(ValidationError):
        validate(yaml.safe_load(config.replace("latitude", "lattitude")), json.loads(printed))


def test_init_keeps_a_schema_that_is_there_and_writes_the_rest(tmp_path, capsys):
    (tmp_path / "thermassim.schema.json").write_text("mine")
    assert main(["init", str(tmp_path)]) == 0
    assert "thermassim schema >" in capsys.readouterr().out
    assert (tmp_path / "thermassim.schema.json").read_text() == "mine"
    assert (tmp_path / "config.yaml").exists()


def test_a_refused_init_writes_no_schema(tmp_path):
    (tmp_path / "data.csv").write_text("mine")
    assert main(["init", str(tmp_path)]) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]
