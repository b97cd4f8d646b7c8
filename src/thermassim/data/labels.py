"""How a quantity is called in files, tables and figures."""

from typing import NamedTuple

from thermassim.physics.quantities import Quantity


class Label(NamedTuple):
    name: str
    """As the config spells it."""
    text: str
    unit: str
    period: float | None = None
    """Set for an angle."""

    @classmethod
    def of(cls, name: str, quantity: Quantity) -> "Label":
        return cls(name, quantity.label, quantity.unit, quantity.period)
