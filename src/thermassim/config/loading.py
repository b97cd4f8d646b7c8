"""From a file or a dict to a validated config, with errors that name the line and the cure."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from thermassim.analysis.places import narrowed
from thermassim.analysis.resolved import Analysis
from thermassim.config.parameter_keys import require_fixable
from thermassim.config.schema import Config, Origin, origin_of, settings_of
from thermassim.config.values import SettingError, number
from thermassim.config.yaml_text import NULLS, Keys, read_yaml
from thermassim.errors import ThermassimError, suggestion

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
        # Afresh, because nothing has checked an edited dict or a `model_copy`.
        given = vars(source) | source.model_dump(warnings=False)
        return _validated(given, origin_of(source), {})
    if isinstance(source, Mapping):
        return _validated(source, Origin("config", Path.cwd()), {})
    if not isinstance(source, str | os.PathLike):
        raise ThermassimError(f"expected a config's path or a dict, found {source!r:.60}.")
    return load_with_overrides(Path(source), {})


def resolve(config: Config) -> Analysis:
    origin = origin_of(config)
    return Analysis(settings_of(config), origin.folder, origin.source)


def load_analysis(source: ConfigSource) -> Analysis:
    return narrowed(resolve(load_config(source)))


def checked_values(analysis: Analysis, given: Mapping[str, object]) -> dict[str, float]:
    """Parameter values that were typed outside the config."""
    quantities, values = analysis.parameters.quantities, {}
    for name, value in given.items():
        if name not in quantities:
            raise analysis.fault(name, f"not a parameter here. {suggestion(name, quantities)}")
        try:
            values[name] = number(value)
            require_fixable(name, values[name], quantities[name])
        except SettingError as error:
            raise analysis.fault(name, str(error)) from None
    return values


def load_with_overrides(path: Path, overrides: Mapping[str, Any]) -> Config:
    """The file's analysis, with values from the command line in place of its own."""
    given, lines = read_yaml(path)
    if not isinstance(given, dict):
        raise ThermassimError(f"{path}: not a config: {_MAPPING}. `thermassim init` writes one.")
    given = _merged(given, overrides, (), lines)
    if given.get("name") is None:
        given["name"] = re.sub(r"[^\w.-]", "_", path.stem).lstrip("_.-")[:60] or None
    return _validated(given, Origin(str(path), path.absolute().parent), lines)


def _merged(base: Any, override: Any, keys: Keys, lines: dict[Keys, int]) -> Any:
    if not isinstance(override, Mapping):
        lines[keys] = 0
        return None if override in NULLS else override
    merged = dict(base) if isinstance(base, dict) else {}
    for key, value in override.items():
        lines.setdefault((*keys, key), 0)
        merged[key] = _merged(merged.get(key), value, (*keys, key), lines)
    return merged


def _validated(given: Mapping[str, Any], origin: Origin, lines: dict[Keys, int]) -> Config:
    try:
        config = Config.model_validate(given, context=origin)
    except ValidationError as error:
        faults = [_describe(details) for details in error.errors()]
    else:
        faults = [
            (
                (*table.place.removeprefix(f"{origin.source}: ").split("."), "file"),
                f"no such file: {table.path}. Paths start from {origin.folder}",
            )
            for table in resolve(config).tables
            if not os.path.isfile(table.path)  # noqa: PTH113 - never raises
        ]
        spice = config.timeline and config.timeline.spice
        faults += [
            (
                ("timeline", "spice", "kernels"),
                f"no such file: {name}. Paths start from {origin.folder}",
            )
            for name in (spice.kernels if spice else ())
            if not os.path.isfile(origin.folder / Path(name).expanduser())  # noqa: PTH113
        ]
    if not faults:
        return config
    messages = [
        f"{_place(origin.source, keys, lines)}: {words}" + ("" if words[-1] in ".?" else ".")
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
