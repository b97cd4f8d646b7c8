"""How one kind of typed value lies in a netCDF file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from numpy.typing import ArrayLike

from thermassim.data.labels import Label
from thermassim.io.results.result import Result

T = TypeVar("T")


@dataclass(frozen=True)
class Layout(Generic[T]):
    encode: Callable[[T], Result]
    decode: Callable[[Result], T]


def add_labelled(
    result: Result, label: Label, dims: str, values: ArrayLike, suffix: str = ""
) -> None:
    result.add(label.name + suffix, dims, values, label.text, label.unit)


def label_of(result: Result, name: str) -> Label:
    attrs = result.variables[name].attrs
    return Label(name, attrs["long_name"], attrs["units"], attrs.get("period"))


def labels_over(result: Result, *dims: str) -> list[Label]:
    """Of the variables that have just these dimensions."""
    return [
        label_of(result, name) for name, found in result.variables.items() if found.dims == dims
    ]


def add_depth(result: Result, label: Label, dims: str, depth: ArrayLike) -> None:
    result.add("depth", dims, depth, label.text, label.unit, positive="down")


def add_remarks(result: Result, notes: list[str], warnings: list[str]) -> None:
    result.attrs |= {"notes": "\n".join(notes), "warnings": "\n".join(warnings)}
