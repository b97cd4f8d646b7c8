"""The config as a JSON schema, with which editors complete and check it."""

import json
from collections.abc import Callable

from thermassim.config import spellings
from thermassim.config.schema import Config
from thermassim.config.schema_generator import EditorSchema
from thermassim.config.spellings import Schema
from thermassim.physics.quantities import (
    BODY,
    Quantity,
    channel_quantities,
    layered,
    model_quantities,
)
from thermassim.version import __version__

_USUAL = model_quantities("homogeneous", [])
_REGOLITH = model_quantities("regolith", [])
_OF_LAYERS = {
    name.replace("layer_", "^.+_") + "$": quantity
    for name, quantity in layered(["layer"]).items()
    if name.startswith("layer_")
}
_OF_CHANNELS = {"^.+_emissivity$": channel_quantities(["channel"])["channel_emissivity"]}


def schema_text() -> str:
    """In ASCII, so that it survives any terminal's encoding on its way into a file."""
    return json.dumps(config_schema(), indent=2) + "\n"


def config_schema() -> Schema:
    schema = Config.model_json_schema(
        ref_template="#/definitions/{model}", schema_generator=EditorSchema
    )
    sections = schema.pop("$defs")
    del schema["properties"]["name"]["default"]  # a file's name takes its place

    def mapping(section: str, key: str) -> Schema:
        return _without_null(sections[section]["properties"][key])

    _offer_parameters(_without_null(schema["properties"]["parameters"]), _fixed_or_estimated)
    _offer_parameters(mapping("SitesKeys", "parameters"), lambda _: spellings.TEXT)
    _offer_parameters(mapping("SyntheticKeys", "truth"), _fixed, of_channels=True)
    _offer_parameters(mapping("LookupKeys", "at"), _fixed, of_channels=True)
    _offer_parameters(mapping("SweepKeys", "grid"), _grid, of_channels=True)
    _offer_parameters(sections["LookupKeys"], _grid)
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": f"An analysis for thermassim {__version__}",
        **schema,
        "definitions": sections,
    }


def _without_null(value: Schema) -> Schema:
    return value["anyOf"][0] if "anyOf" in value else value


def _offer_parameters(
    mapping: Schema, value_of: Callable[[Quantity], Schema], of_channels: bool = False
) -> None:
    """Make the parameters of all ground models the keys of ``mapping``, and refuse others."""
    keys = mapping.setdefault("properties", {})
    for name, quantity in (_REGOLITH | _USUAL | BODY).items():
        keys[name] = value_of(quantity) | {"description": _description(name)}
    patterns = _OF_LAYERS | _OF_CHANNELS if of_channels else _OF_LAYERS
    for pattern, quantity in patterns.items():
        described = {"description": _label_and_unit(quantity)}
        mapping["patternProperties"][pattern] = value_of(quantity) | described
    mapping["additionalProperties"] = False


def _fixed(quantity: Quantity) -> Schema:
    return spellings.NUMBER | {"minimum": quantity.lowest, "maximum": quantity.highest}


def _fixed_or_estimated(quantity: Quantity) -> Schema:
    bounds = {"items": _fixed(quantity), "description": "Within the physical range."}
    estimated = [{"$ref": "#/definitions/EstimatedKeys"}, {"properties": {"bounds": bounds}}]
    return {"anyOf": [_fixed(quantity), {"allOf": estimated}]}


def _grid(quantity: Quantity) -> Schema:
    return {"allOf": [{"$ref": "#/definitions/GridKeys"}]}  # draft 7 ignores what is beside a $ref


def _description(name: str) -> str:
    if name in BODY:
        return f"{_label_and_unit(BODY[name])} For a whole asteroid only."
    if name not in _USUAL:
        return f"{_with_default(_REGOLITH[name])} Regolith only."
    if name not in _REGOLITH:
        return f"{_with_default(_USUAL[name])} Not for regolith."
    if _USUAL[name] != _REGOLITH[name]:
        return f"{_with_default(_USUAL[name])} For regolith: {_with_default(_REGOLITH[name])}"
    return _with_default(_USUAL[name])


def _with_default(quantity: Quantity) -> str:
    default = "No default." if quantity.default is None else f"Default: {quantity.default:g}."
    return f"{_label_and_unit(quantity)} {default}"


def _label_and_unit(quantity: Quantity) -> str:
    label = quantity.label[0].upper() + quantity.label[1:]
    return f"{label}." if quantity.unit == "1" else f"{label} [{quantity.unit}]."
