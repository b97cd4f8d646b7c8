"""Material properties that follow from the estimates."""

from typing import NamedTuple


class Property(NamedTuple):
    method: str
    law: str
    quantity: str
    unit: str
    numbers: dict[str, float]
    """``STATISTICS``."""


class Properties(NamedTuple):
    rows: list[Property]
    notes: list[str]
    """Where the porosity laws were not applied."""
