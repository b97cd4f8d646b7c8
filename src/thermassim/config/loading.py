"""Turn a YAML file or a dict into a validated ``Config``, and that into an ``Analysis``.

The Python API, the command line and the workflow all load configs here. Each error names the file,
the line and the key, and says how to correct it.
"""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from thermassim.analysis.resolved import Analysis
from thermassim.analysis.single_site import select_only_site
from thermassim.config.method_keys import switch_as_keys
from thermassim.config.parameter_keys import require_fixable
from thermassim.config.schema import Config, Origin, origin_of, settings_of
from thermassim.config.table_keys import DataError
from thermassim.config.values import SettingError, number
from thermassim.config.yaml_text import NULLS, Keys, read_yaml
from thermassim.errors import ThermassimError, suggestion
from thermassim.io.files import user_path
from thermassim.io.formats.python_tables import TableData

ConfigSource = Config | Mapping[str, Any] | str | os.PathLike[str]

_MAX_ERRORS_SHOWN = 10
_OVERRIDDEN = 0  # This stands for the line of a value that came from the command line.
_MAPPING = "expected keys with values, as `key: value`"
_NOT_IN_A_FILE = "can only be given from Python. In a config file, name the table's `file`"
_PYDANTIC_MESSAGES = {
    "missing": "this key is required",
    "model_type": _MAPPING,
    "dict_type": _MAPPING,
    "tuple_type": "expected a list in brackets, as [a, b]",
    "string_type": "expected text",
}


def load_config(source: ConfigSource) -> Config:
    """Read and validate the config of one analysis.

    Parameters
    ----------
    source : str, path, dict or Config
        The path of a YAML file, a dict with the same keys, or a config to validate again after
        it was edited. Paths in a file are relative to that file, and those in a dict to the
        current folder. docs/configuration.md lists the keys. In a dict, ``data`` may replace any
        table's ``file`` with a DataFrame, an astropy Table, an xarray Dataset or a dict of
        arrays, which is copied.

    Returns
    -------
    Config
        The validated config. Its attributes are the config's keys, with their defaults filled
        in, except that ``parameters`` holds only those that were given. Every function that
        takes a config accepts it.

    Raises
    ------
    ThermassimError
        If a key is unknown, a value is impossible or a file is missing. The message names the
        key, and its line if the config is a file.

    Examples
    --------
    >>> import thermassim
    >>> config = thermassim.load_config(
    ...     {
    ...         "body": {"day_length_hours": 7.63, "distance_au": 1.2},
    ...         "site": {"latitude": -22.3, "sunset": "17:45"},
    ...         "parameters": {"albedo": 0.015, "thermal_inertia": {"bounds": [50, 1000]}},
    ...     }
    ... )
    >>> config.site.sunset
    17.75
    >>> config.parameters["thermal_inertia"].bounds
    (50.0, 1000.0)
    >>> config.ground.model
    'homogeneous'
    """
    if isinstance(source, Config):
        # It is validated again, because nothing has checked an edited dict or a `model_copy`.
        given = vars(source) | source.model_dump(warnings=False)
        return _validated(given, origin_of(source), {})
    if isinstance(source, Mapping):
        return _validated(source, Origin("config", Path.cwd()), {})
    if not isinstance(source, str | os.PathLike):
        raise ThermassimError(f"expected a config's path or a dict, found {source!r:.60}.")
    return load_with_overrides(Path(source), {})


def resolve(config: Config) -> Analysis:
    """Convert a validated config to the ``Analysis`` that the stages work with."""
    origin = origin_of(config)
    data = {".".join(map(str, keys)): table for keys, table in _given_data(config, ())}
    return Analysis(settings_of(config), origin.folder, origin.source, data)


def _given_data(value: object, keys: Keys) -> Iterator[tuple[Keys, TableData]]:
    """Yield each table within a section that was given from Python, with its key path."""
    if isinstance(value, TableData):
        yield keys, value
    elif isinstance(value, BaseModel | dict):
        for key, inner in dict(value).items():
            yield from _given_data(inner, (*keys, key))


def load_analysis(source: ConfigSource) -> Analysis:
    """Load a config as an ``Analysis``, reduced to one site if ``sites.only`` names one."""
    return select_only_site(resolve(load_config(source)))


def checked_values(analysis: Analysis, given: Mapping[str, object]) -> dict[str, float]:
    """Validate parameter values that were given outside the config, and return them as floats."""
    quantities = analysis.parameters.quantities
    values = {}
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
    """Load a config file, with values from the command line in place of the file's own.

    ``overrides`` is nested as the config is. A null in it unsets the key.
    """
    given, lines = read_yaml(path)
    if not isinstance(given, dict):
        raise ThermassimError(f"{path}: not a config: {_MAPPING}. `thermassim init` writes one.")
    given = _merged(given, _with_switches_as_keys(overrides), (), lines)
    if given.get("name") is None:
        given["name"] = _name_from(path)
    return _validated(given, Origin(str(path), path.absolute().parent), lines)


def _name_from(path: Path) -> str | None:
    """Derive an analysis's default name from the name of its file."""
    name = re.sub(r"[^\w.-]", "_", path.stem).lstrip("_.-")
    return name[:60] if name else None


def _with_switches_as_keys(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Expand `smc=true` to `smc={enabled: true}`, so that the file's other keys are kept."""
    spelled_out = dict(overrides)
    for method in ("filter", "smc"):
        if method in overrides and overrides[method] not in NULLS:
            spelled_out[method] = switch_as_keys(overrides[method])
    return spelled_out


def _merged(base: Any, override: Any, keys: Keys, lines: dict[Keys, int]) -> Any:
    """Merge an override into ``base`` recursively, and mark the overridden keys in ``lines``."""
    if not isinstance(override, Mapping):
        lines[keys] = _OVERRIDDEN
        return None if override in NULLS else override
    merged = dict(base) if isinstance(base, dict) else {}
    for key, value in override.items():
        lines.setdefault((*keys, key), _OVERRIDDEN)
        merged[key] = _merged(merged.get(key), value, (*keys, key), lines)
    return merged


def _validated(given: Mapping[str, Any], origin: Origin, lines: dict[Keys, int]) -> Config:
    """Validate a config and check that its files exist, or raise one error for all faults."""
    try:
        config = Config.model_validate(given, context=origin)
    except ValidationError as error:
        faults = [_describe(details, bool(lines)) for details in error.errors()]
    else:
        faults = _missing_files(config, origin)
        faults += [(keys, _NOT_IN_A_FILE) for keys, _ in _given_data(config, ()) if lines]
    if not faults:
        return config
    messages = []
    for keys, words in faults[:_MAX_ERRORS_SHOWN]:
        sentence = words if words.endswith((".", "?")) else f"{words}."
        messages.append(f"{_place(origin.source, keys, lines)}: {sentence}")
    raise ThermassimError("\n".join(messages))


def _missing_files(config: Config, origin: Origin) -> list[tuple[Keys, str]]:
    """Return a key path and a message for each missing table, image, kernel or asteroid file."""
    missing: list[tuple[Keys, object]] = []
    analysis = resolve(config)
    for table in analysis.tables:
        if not os.path.isfile(table.path):  # noqa: PTH113 - unlike Path.is_file, it never raises
            section = table.place.removeprefix(f"{origin.source}: ").split(".")
            missing.append(((*section, "file"), table.path))
    named: list[tuple[Keys, str]] = []
    for index, image in enumerate(config.observations.images or () if config.observations else ()):
        named.append((("observations", "images", index, "file"), image.file))
        if image.local_time:
            named.append((("observations", "images", index, "local_time"), image.local_time.file))
    if config.timeline and config.timeline.spice:
        named += [(("timeline", "spice", "kernels"), x) for x in config.timeline.spice.kernels]
    if config.asteroid:
        body = analysis.asteroid
        named += [(("asteroid",), name) for name in body.files]
        kernels = body.spice.kernels if body.spice else ()
        named += [(("asteroid", "ephemeris", "spice", "kernels"), name) for name in kernels]
    for keys, name in named:
        if not os.path.isfile(origin.folder / user_path(name)):  # noqa: PTH113
            missing.append((keys, name))
    return [
        (keys, f"no such file: {file}. Paths start from {origin.folder}") for keys, file in missing
    ]


def _describe(details: ErrorDetails, in_a_file: bool) -> tuple[Keys, str]:
    """Translate one of pydantic's errors into a key path and a message in plain words."""
    keys = tuple(key for key in details["loc"] if key != "[key]")
    cause = details.get("ctx", {}).get("error")
    if in_a_file and isinstance(cause, DataError):
        return keys, _NOT_IN_A_FILE
    if isinstance(cause, SettingError):
        return keys + cause.keys, str(cause)
    words = _PYDANTIC_MESSAGES.get(details["type"]) or details["msg"].replace(
        "Input should", "must"
    )
    if details["type"] != "missing":
        words += f", found {details['input']!r:.60}"
    return keys, words


def _place(source: str, keys: Keys, lines: dict[Keys, int]) -> str:
    """Return the start of a message, as in "config.yaml, line 4: site.sunset"."""
    line = _nearest_line(keys, lines)
    if line is None:
        place = source
    elif line == _OVERRIDDEN:
        place = f"{source}, as overridden"
    else:
        place = f"{source}, line {line}"
    dotted = ".".join(map(str, keys))
    return f"{place}: {dotted}" if dotted else place


def _nearest_line(keys: Keys, lines: dict[Keys, int]) -> int | None:
    """Return the line of a key or, if it was not written, of the innermost section around it."""
    while keys:
        if keys in lines:
            return lines[keys]
        keys = keys[:-1]
    return None
