"""Pydantic's JSON schema, turned from what the sections hold to what may be typed for them."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from thermassim.config import spellings
from thermassim.config.descriptions import descriptions_of
from thermassim.config.method_keys import Switchable
from thermassim.config.observation_keys import ThroughputKeys
from thermassim.config.spellings import Schema
from thermassim.config.values import Section

# Behind a validator, pydantic writes limits under its own names, which no editor knows.
_LIMITS = {
    "ge": "minimum",
    "gt": "exclusiveMinimum",
    "le": "maximum",
    "lt": "exclusiveMaximum",
    "multiple_of": "multipleOf",
}
_NULL = {"type": "null"}
_MERGE = {"^<<$": {"type": "object", "description": "Takes over the keys of another mapping."}}


class EditorSchema(GenerateJsonSchema):
    """In draft 7, which editors know best."""

    def generate_inner(self, schema: Any) -> Schema:
        generated = super().generate_inner(schema)
        return {_LIMITS.get(keyword, keyword): value for keyword, value in generated.items()}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def float_schema(self, schema: Any) -> Schema:
        return super().float_schema(schema) | spellings.NUMBER

    def int_schema(self, schema: Any) -> Schema:
        return super().int_schema(schema) | spellings.WHOLE

    def str_schema(self, schema: Any) -> Schema:
        return super().str_schema(schema) | spellings.TEXT

    def bool_schema(self, schema: Any) -> Schema:
        return dict(spellings.SWITCH)

    def tuple_schema(self, schema: Any) -> Schema:
        generated = super().tuple_schema(schema)
        if "prefixItems" in generated:
            generated["items"] = generated.pop("prefixItems")
        return generated

    def dict_schema(self, schema: Any) -> Schema:
        generated = {
            "type": "object",
            "additionalProperties": self.generate_inner(schema["values_schema"]),
            "patternProperties": dict(_MERGE),
        }
        name_pattern = self.generate_inner(schema["keys_schema"]).get("pattern")
        if name_pattern:
            generated["propertyNames"] = {"pattern": f"^<<$|{name_pattern}"}
        self.update_with_validations(generated, schema, self.ValidationsMapping.object)
        return generated

    def model_schema(self, schema: Any) -> Schema:
        section = schema["cls"]
        generated = super().model_schema(schema)
        for written_for_programmers in ("title", "description"):
            generated.pop(written_for_programmers, None)
        generated["patternProperties"] = dict(_MERGE)
        required = generated.pop("required", [])
        if required:  # they may come from a merge that the editor has not followed
            generated |= {"if": {"required": ["<<"]}, "else": {"required": required}}
        keys = generated["properties"]
        if issubclass(section, Section):
            generated["additionalProperties"] = False
            keys |= {key: _or_unset(keys[key]) for key in keys if key not in required}
        for key, description in descriptions_of(section).items():
            keys[key]["description"] = description
        if issubclass(section, Switchable):
            return {"anyOf": [generated, spellings.SWITCH]}
        if section is ThroughputKeys:
            return {"anyOf": [generated, spellings.TEXT]}
        return generated


def _or_unset(value: Schema) -> Schema:
    """A key without a value counts as not given."""
    value = dict(value)
    default = value.pop("default", None)
    choices = value.get("anyOf", [value])
    if _NULL not in choices:
        choices = [*choices, _NULL]
    if default is None:
        return {"anyOf": choices}
    return {"anyOf": choices, "default": default}
