"""thermassim schema: the config's JSON schema, for editors."""

from thermassim.config.json_schema import schema_text


def print_schema() -> None:
    print(schema_text(), end="")
