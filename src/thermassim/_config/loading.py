"""From a file or a dict to a validated config, with errors that name the line and the cure."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from thermassim._config.schema import Config
from thermassim._config.values import SettingError
from thermassim._config.yaml_text import NULLS, Keys, read_yaml
from thermassim._errors import ThermassimError

ConfigSource = Config | Mapping[str, Any] | str | os.PathLike[str]

_MOST_FAULTS_SHOWN = 10
_MAPPING = "expected keys with values, as `key: value`"
_PLAIN_WORDS = {
    "missing": "this key is required",
    "model_type": _MAPPING,
    "dict_type": _MAPPING,
    "tuple_type": "expected a list in brackets, as [a, b]",
    "string_type": "expected text",
}


def load_config(source: ConfigSource) -> Config:
    """Read and validate one analysis from a YAML file or a dict.

    Paths in a file are relative to that file; in a dict, to the current folder.
    Raises ``ThermassimError`` for an unknown key, an impossible value or a missing file.
    """
    if isinstance(source, Config):
        # Afresh, because an edited dict or a `model_copy` leaves what was derived from it stale.
        keys = {key: value for key, value in vars(source).items() if not key.startswith("_")}
        given = keys | source.model_dump(warnings=False)
        return _validated(given, source._source, source._folder, {})
    if isinstance(source, Mapping):
        return _validated(source, "config", Path.cwd(), {})
    if not isinstance(source, str | os.PathLike):
        raise ThermassimError(f"expected a config's path or a dict, found {source!r:.60}.")
    return load_with_overrides(Path(source), {})


def load_with_overrides(path: Path, overrides: Mapping[str, Any]) -> Config:
    """The file's analysis, with values from the command line in place of its own."""
    given, lines = read_yaml(path)
    if not isinstance(given, dict):
        raise ThermassimError(f"{path}: not a config: {_MAPPING}. `thermassim init` writes one.")
    given = _merged(given, overrides, (), lines)
    if given.get("name") is None:
        given["name"] = re.sub(r"[^\w.-]", "_", path.stem).lstrip("_.-")[:60] or None
    return _validated(given, str(path), path.absolute().parent, lines)


def _merged(base: Any, override: Any, keys: Keys, lines: dict[Keys, int]) -> Any:
    if not isinstance(override, Mapping):
        lines[keys] = 0
        return None if override in NULLS else override
    merged = dict(base) if isinstance(base, dict) else {}
    for key, value in override.items():
        lines.setdefault((*keys, key), 0)
        merged[key] = _merged(merged.get(key), value, (*keys, key), lines)
    return merged


def _validated(
    given: Mapping[str, Any], source: str, folder: Path, lines: dict[Keys, int]
) -> Config:
    try:
        config = Config.model_validate(given)
    except ValidationError as error:
        faults = [_describe(details) for details in error.errors()]
    else:
        config._folder, config._source = folder, source
        faults = [
            ((*keys, "file"), f"no such file: {config._path(table)}. Paths start from {folder}")
            for keys, table in config._tables().items()
            if not os.path.isfile(config._path(table))  # noqa: PTH113 - never raises
        ]
    if not faults:
        return config
    messages = [
        f"{_place(source, keys, lines)}: {words}" + ("" if words[-1] in ".?" else ".")
        for keys, words in faults[:_MOST_FAULTS_SHOWN]
    ]
    raise ThermassimError("\n".join(messages))


def _describe(details: ErrorDetails) -> tuple[Keys, str]:
    keys = tuple(key for key in details["loc"] if key != "[key]")
    cause = details.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return keys + cause.keys, str(cause)
    words = _PLAIN_WORDS.get(details["type"]) or details["msg"].replace("Input should", "must")
    if details["type"] != "missing":
        words += f", found {details['input']!r:.60}"
    return keys, words


def _place(source: str, keys: Keys, lines: dict[Keys, int]) -> str:
    known = [lines[keys[:n]] for n in range(len(keys), 0, -1) if keys[:n] in lines]
    where = "" if not known else f", line {known[0]}" if known[0] else ", as overridden"
    return f"{source}{where}: {'.'.join(map(str, keys))}".removesuffix(": ")
