"""What the config key ``where`` accepts, which selects rows by the values in their columns."""

from numbers import Real
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from thermassim.config.table_keys import one_or_several
from thermassim.config.values import Number, Section, SettingError, as_list, section_or


def _as_texts(given: Any) -> tuple[str, ...]:
    """Convert one value, or a list of them, to a tuple of text."""
    values = as_list(given)
    if not values or not all(isinstance(value, str | Real | np.bool_) for value in values):
        raise SettingError("expected a value, or a list of values to keep, as [0, 1]")
    return tuple(map(str, values))


_Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts), one_or_several()]


class ConditionKeys(Section):
    """A pattern or a range that a column's cells must fit. A missing value fits neither."""

    matches: _Texts | None = None
    """The whole cell must fit this pattern, or one of a list, in the same letter case. `?` stands
    for one character, `*` for any number of them, `[AB]` for A or B, and `[!AB]` for any other.
    """
    min: Number | None = None
    """The least value that is kept, in the file's own numbers."""
    max: Number | None = None
    """The greatest value that is kept, in the file's own numbers."""

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.matches is None and self.min is None and self.max is None:
            raise SettingError("give `matches`, `min` or `max`")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise SettingError("is above `max`, so no row could be kept", "min")
        return self


WantedValues = Annotated[_Texts | ConditionKeys, section_or(ConditionKeys, _as_texts)]
