"""Convert the typed values of ``thermassim.data`` to and from the variables of a netCDF file.

``write`` and ``read`` follow the declarations in a class's annotations, which ``data/storage.py``
explains. Fields that are marked ``BY_HAND`` are left to the functions that the other modules of
this package register with ``writes`` and ``reads``. A ``Layout`` describes one kind of file.
"""

import functools
import inspect
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from types import NoneType
from typing import Annotated, Any, Generic, NamedTuple, TypeVar, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

from thermassim.arrays import Array, Indices, Mask
from thermassim.data.labels import Label
from thermassim.data.storage import (
    BY_HAND,
    VALUE_UNIT,
    Attribute,
    Labelled,
    Nested,
    Records,
    Stored,
)
from thermassim.io.results.result import Result

T = TypeVar("T")
Fields = dict[str, Any]
"""The values of some of a class's fields, by name."""

_ARRAY_DTYPES: dict[Any, type] = {Array: float, Indices: np.intp, Mask: bool}
_WRITERS: dict[type, Callable[..., None]] = {}
_READERS: dict[type, Callable[..., Fields]] = {}
_DECLARED_ELSEWHERE: dict[type, dict[str, Stored]] = {}
_FIELDS: dict[type, list["_Field"]] = {}


@dataclass(frozen=True)
class Layout(Generic[T]):
    """One kind of file: how a typed value becomes a ``Result``, and how it is recovered."""

    encode: Callable[[T], Result]
    decode: Callable[[Result], T]
    without: str | None = None
    """Variables whose last dimension is this one are not read, which saves memory."""


class Scope(NamedTuple):
    """The place of a nested value: the prefix of its names, and the values that contain it."""

    prefix: str = ""
    dim: str = ""
    owners: tuple[Any, ...] = ()
    """The value that is being written comes first, and the outermost value last."""

    def within(self, nested: Nested) -> "Scope":
        """Return the scope of a field that is declared as ``nested``."""
        return Scope(self.prefix + nested.prefix, nested.dim or self.dim, self.owners)

    def lookup(self, name: str) -> Any:
        """Return the value of a placeholder, from the nearest owner that has that attribute."""
        if name == "dim":
            return self.dim
        for owner in self.owners:
            if hasattr(owner, name):
                return getattr(owner, name)
        raise KeyError(f"No value that is being written has the attribute `{name}`.")

    def filled(self, text: str) -> str:
        """Replace the placeholders in a text."""
        return text.format_map(_Placeholders(self))


class _Placeholders:
    """A scope in the form of the mapping that ``str.format_map`` takes."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def __getitem__(self, name: str) -> Any:
        return self._scope.lookup(name)


_WHOLE_FILE = Scope()


class _Field(NamedTuple):
    """One field of a class. ``kind`` is its type without the annotation and without None."""

    name: str
    kind: Any
    declaration: Any
    may_be_none: bool
    has_default: bool


def layout_of(kind: type[T], title: str) -> Layout[T]:
    """Return the layout of a file that holds one value of a declared class."""
    return Layout(lambda value: encode(value, title), lambda result: read(kind, result))


def writes(kind: type[T]) -> Callable[[Callable[[Result, T, Scope], None]], None]:
    """Register the function that writes the ``BY_HAND`` fields of a class and its subclasses.

    It runs before the declared fields are written, and may add variables that are never read.
    """
    return functools.partial(_WRITERS.__setitem__, kind)


def reads(kind: type) -> Callable[[Callable[[Result, Scope], Fields]], None]:
    """Register the function that reads the ``BY_HAND`` fields of a class and its subclasses.

    It runs first, and the codec does not read again any field that it returns.
    """
    return functools.partial(_READERS.__setitem__, kind)


def declare(kind: type, **declarations: Stored) -> None:
    """Declare the fields of a class of a lower layer, which knows nothing of files."""
    _DECLARED_ELSEWHERE[kind] = declarations


def encode(value: Any, title: str, omit: Collection[str] = ()) -> Result:
    """Return a new result that holds the value, apart from the fields named in ``omit``."""
    result = Result(attrs={"title": title})
    write(result, value, omit=omit)
    return result


def write(
    result: Result, value: Any, scope: Scope = _WHOLE_FILE, omit: Collection[str] = ()
) -> None:
    """Add the fields of a value to a result, apart from those named in ``omit``."""
    kind: Any = type(value)
    scope = scope._replace(owners=(value, *scope.owners))
    for base in reversed(kind.__mro__):
        if base in _WRITERS:
            _WRITERS[base](result, value, scope)
    for field in _fields_of(kind):
        content = getattr(value, field.name)
        if content is not None and field.name not in omit:
            _write_field(result, field.declaration, content, scope)


def read(kind: type[T], result: Result, scope: Scope = _WHOLE_FILE) -> T:
    """Build a value of a declared class from a result. A missing variable raises KeyError."""
    found: Fields = {}
    for base in reversed(kind.__mro__):
        if base in _READERS:
            found |= _READERS[base](result, scope)
    for field in _fields_of(kind):
        if field.declaration == BY_HAND or field.name in found:
            continue
        is_optional = field.has_default or field.may_be_none
        if not is_optional or _is_in(result, field, scope):
            found[field.name] = _read_field(result, field, scope, found)
        elif not field.has_default:
            found[field.name] = None
    return kind(**found)


def read_present(kind: type, result: Result, scope: Scope) -> Fields:
    """Read those of a class's declared fields that the result holds."""
    present = [field for field in _fields_of(kind) if _is_in(result, field, scope)]
    return {field.name: _read_field(result, field, scope, {}) for field in present}


def stored_names(kind: type) -> set[str]:
    """Return the names of the variables that a class declares as ``Stored``."""
    declarations = [field.declaration for field in _fields_of(kind)]
    return {each.name for each in declarations if isinstance(each, Stored)}


def add_labelled(
    result: Result, label: Label, dims: str, values: ArrayLike, suffix: str = ""
) -> None:
    """Add a variable that takes its name, description and unit from a label."""
    result.add(label.name + suffix, dims, values, label.text, label.unit)


def label_of(result: Result, name: str) -> Label:
    """Recover a label from the attributes of a variable."""
    attrs = result.variables[name].attrs
    return Label(name, attrs["long_name"], attrs["units"], attrs.get("period"))


def labels_over(result: Result, *dims: str) -> list[Label]:
    """Return the labels of the variables that have exactly these dimensions."""
    return [
        label_of(result, name) for name, found in result.variables.items() if found.dims == dims
    ]


def _fields_of(kind: type) -> list[_Field]:
    """List the fields of a dataclass or a named tuple, with their declarations."""
    if kind not in _FIELDS:
        parameters = inspect.signature(kind).parameters.values()
        _FIELDS[kind] = [_field_of(kind, parameter) for parameter in parameters]
    return _FIELDS[kind]


def _field_of(owner: type, parameter: inspect.Parameter) -> _Field:
    kind = parameter.annotation
    declaration: Any = _DECLARED_ELSEWHERE.get(owner, {}).get(parameter.name)
    if get_origin(kind) is Annotated:
        kind, declaration = get_args(kind)
    may_be_none = NoneType in get_args(kind)
    if may_be_none:
        kind = get_args(kind)[0]
    if declaration is None:
        if not (hasattr(kind, "__dataclass_fields__") or hasattr(kind, "_fields")):
            raise TypeError(f"{owner.__name__}.{parameter.name} does not say how it is stored.")
        declaration = Nested()
    has_default = parameter.default is not parameter.empty
    return _Field(parameter.name, kind, declaration, may_be_none, has_default)


def _write_field(result: Result, declaration: Any, content: Any, scope: Scope) -> None:
    match declaration:
        case Stored(name, dims, long_name, unit):
            result.add(
                scope.prefix + name,
                scope.filled(dims),
                np.asarray(content, declaration.dtype),
                scope.filled(long_name),
                scope.lookup("unit") if unit == VALUE_UNIT else unit,
                declaration.gaps,
                **declaration.attrs or {},
            )
        case Attribute(name) if content or not declaration.omit_empty:
            _attributes(result, declaration)[name] = _as_attribute(content)
        case Labelled(dims, suffix):
            for key, values in content.items():
                label = key if isinstance(key, Label) else _label_named(key, scope)
                add_labelled(result, label, scope.filled(dims), values, suffix)
        case Records(kind, dim):
            columns = np.reshape(content, (-1, len(kind._fields))).T
            write(result, kind(*columns), scope._replace(dim=dim))
        case Nested():
            write(result, content, scope.within(declaration))


def _label_named(name: str, scope: Scope) -> Label:
    return next(label for label in scope.lookup("labels") if label.name == name)


def _as_attribute(content: Any) -> Any:
    """Convert to what netCDF can hold: lines become one text, and a truth value 0 or 1."""
    if isinstance(content, list):
        return "\n".join(content)
    return int(content) if isinstance(content, bool | np.bool_ | np.integer) else content


def _attributes(result: Result, declaration: Attribute) -> dict[str, Any]:
    return result.variables[declaration.of].attrs if declaration.of else result.attrs


def _is_in(result: Result, field: _Field, scope: Scope) -> bool:
    """Tell whether the result holds a field. For a nested value, any of its variables counts."""
    match declaration := field.declaration:
        case Stored(name):
            return scope.prefix + name in result.variables
        case Attribute(name):
            return name in _attributes(result, declaration)
        case Nested():
            prefix = scope.within(declaration).prefix
            inner = [each for each in _fields_of(field.kind) if each.declaration != BY_HAND]
            variables = [each for each in inner if not isinstance(each.declaration, Attribute)]
            return any(_is_in(result, each, Scope(prefix)) for each in variables)
    return declaration != BY_HAND


def _read_field(result: Result, field: _Field, scope: Scope, found: Fields) -> Any:
    """Read one field. ``found`` holds those of the same class that are already read."""
    match declaration := field.declaration:
        case Stored(name, dims):
            if declaration.if_absent is None or _is_in(result, field, scope):
                return _as_declared(result[scope.prefix + name], field)
            return np.full([_size_of(result, dim) for dim in dims.split()], declaration.if_absent)
        case Attribute(name) if field.kind == list[str]:
            return str(_attributes(result, declaration).get(name, "")).splitlines()
        case Attribute(name) if field.kind is str:
            return _attributes(result, declaration).get(name, "")
        case Attribute(name):
            return field.kind(_attributes(result, declaration)[name])
        case Labelled():
            return _read_labelled(result, field, found)
        case Records():
            return _read_records(result, field)
    return read(field.kind, result, scope.within(declaration))


def _as_declared(values: Any, field: _Field) -> Any:
    """Convert a variable's values to the type of its field."""
    if field.kind in (float, int, bool):
        return field.kind(values)
    if field.kind in (Sequence[str], list[str]):
        return [str(text) for text in values]
    if field.declaration.dtype and field.kind in _ARRAY_DTYPES:
        return values.astype(_ARRAY_DTYPES[field.kind])
    return values


def _read_labelled(result: Result, field: _Field, found: Fields) -> dict[Any, Any]:
    declaration = field.declaration
    key_kind, value_kind = get_args(field.kind)
    if key_kind is Label:
        convert: Any = float if value_kind is float else np.asarray
        labels = labels_over(result, *declaration.dims.split())
        return {label: convert(result[label.name]) for label in labels}
    stored = {label.name: label.name + declaration.suffix for label in found["labels"]}
    return {
        key: result[name]
        for key, name in stored.items()
        if name in result.variables or not declaration.optional
    }


def _read_records(result: Result, field: _Field) -> Any:
    kind, dim = field.declaration.kind, field.declaration.dim
    fields = _fields_of(kind)
    if _is_in(result, fields[0], _WHOLE_FILE):
        table = np.column_stack([result[each.declaration.name] for each in fields])
    else:
        table = np.zeros((_size_of(result, dim), len(fields)))
    if field.kind == Array:
        return table
    columns = [map(each.kind, column) for each, column in zip(fields, table.T, strict=True)]
    return [kind(*record) for record in zip(*columns, strict=True)]


def _size_of(result: Result, dim: str) -> int:
    """Return the length of a dimension, or 1 if no variable has it."""
    for dims, values, _ in result.variables.values():
        if dim in dims:
            return values.shape[dims.index(dim)]
    return 1
