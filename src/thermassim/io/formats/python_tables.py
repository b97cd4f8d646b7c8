"""This module reads the tables that are given from Python as `data`, in place of a file.

A DataFrame, an astropy Table, an xarray Dataset or a dict of arrays is first copied to plain arrays
with attributes, so the caller's object is never changed and the checksum stays true. A Dataset then
goes through the netCDF reader, and any other table through the rules of ECSV and CSV.
"""

import hashlib
import numbers
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thermassim.errors import ThermassimError
from thermassim.io.formats.astronomy import column_attributes, meta_keywords, stack_ragged
from thermassim.io.formats.cells import cell_text
from thermassim.io.formats.column_names import locate_elements, select_element, split_unit
from thermassim.io.formats.table import Table
from thermassim.io.formats.time_keywords import apply_time_keywords
from thermassim.io.formats.timescales import astropy_time_to_utc, utc_columns
from thermassim.io.locking import LIBRARY_LOCK
from thermassim.io.sources import TableSource

KINDS = "a pandas DataFrame, an astropy Table, an xarray Dataset or a dict of arrays"

_HOUR = np.timedelta64(1, "h")
_LARGEST_EXACT_INTEGER = 2**53
_IGNORED_BY_XARRAY = re.compile(r"(?i)\b(tai|iat|tt|tdt|tdb|tcg|tcb|gps|et)\b|leap_seconds: utc")


@dataclass(frozen=True)
class _Column:
    """This holds a copy of one column's numbers, dates or text, with NaN, NaT or "" if missing."""

    values: NDArray[Any]
    attributes: dict[str, Any] = field(default_factory=dict)
    is_utc: bool = False
    """This is true for dates that had a zone or a time scale, and were converted from it."""
    dimensions: tuple[str, ...] = ()

    def described(self, attributes: Mapping[Any, Any]) -> "_Column":
        """Return the column with these attributes too. Those that it has already prevail."""
        return replace(self, attributes=_plain_attributes(attributes) | self.attributes)

    def in_unit(self, unit: object) -> "_Column":
        """Return the column with this unit, unless it has one already."""
        if self.attributes.get("units") or not str(unit or ""):
            return self
        return replace(self, attributes=self.attributes | {"units": str(unit)})


_Columns = list[tuple[str, _Column]]


class TableData:
    """A private copy of a table that was given from Python, and the checksum of its content.

    It is no dataclass, because pydantic would take one apart when it dumps a config.
    """

    def __init__(self, given: Any) -> None:
        """Copy one of the `KINDS` of table, or raise a ThermassimError that says what is wrong."""
        with LIBRARY_LOCK:
            columns, attributes = _copy_table(given)
        if not columns:
            raise ThermassimError("has no columns")
        self.columns = [(name, column.in_unit(split_unit(name)[1])) for name, column in columns]
        self.attributes = _plain_attributes(attributes)
        # Only xarray leaves a single value without rows.
        self.is_grid = any(column.dimensions or not column.values.ndim for _, column in columns)
        self.checksum = _checksum(self.columns, self.attributes)

    def __repr__(self) -> str:
        return f"<table of {len(self.columns)} columns, SHA-256 {self.checksum[:12]}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TableData) and other.checksum == self.checksum

    def __hash__(self) -> int:
        return hash(self.checksum)


def is_table_object(given: object) -> bool:
    """Return whether an object is a DataFrame, an astropy Table or an xarray Dataset."""
    classes = ("pandas.DataFrame", "astropy.table.Table", "xarray.Dataset")
    return any(_is_a(given, name) for name in classes)


def _is_a(given: object, dotted_class: str) -> bool:
    """Test for a library's class without importing it, as the object's owner must have done."""
    module, _, name = dotted_class.rpartition(".")
    return isinstance(given, getattr(sys.modules.get(module), name, ()))


def _copy_table(given: Any) -> tuple[_Columns, Mapping[str, Any]]:
    """Return the columns of any kind of table, and the attributes of the whole."""
    if _is_a(given, "xarray.Dataset"):
        return _copy_columns(given.variables.items()), given.attrs
    if _is_a(given, "pandas.DataFrame"):
        return _from_frame(given), meta_keywords(given.attrs)
    if _is_a(given, "astropy.table.Table"):
        columns = _copy_columns(given.columns.items())
        described = [(name, x.described(column_attributes(given[name]))) for name, x in columns]
        return described, meta_keywords(given.meta)
    if isinstance(given, Mapping):
        return _from_dict(given), {}
    raise ThermassimError(
        f"expected {KINDS} from Python, found {type(given).__name__}. A path belongs in `file`"
    )


def _copy_columns(arrays: Any) -> _Columns:
    """Copy pairs of a name and an array, and name the column that cannot be copied."""
    columns = []
    for name, array in arrays:
        try:
            columns.append((str(name), _column(array)))
        except MemoryError:
            raise
        except Exception as error:  # each library has failures of its own
            raise ThermassimError(
                f"column {name!r} cannot be read: {str(error).rstrip('.')}. Correct it, or leave "
                "it out"
            ) from None
    return columns


def _from_frame(frame: Any) -> _Columns:
    """Copy a DataFrame's columns and the levels of its index, named as `reset_index` names them."""
    if frame.columns.nlevels > 1:
        raise ThermassimError("its columns have several levels. Give each one name, as 'T [K]'")
    arrays = [(name, series.array) for name, series in frame.items()]
    for level, name in enumerate(frame.index.names):
        if name is None:
            name = "index" if frame.index.nlevels == 1 else f"level_{level}"
        if name not in frame.columns:
            arrays.append((name, frame.index.get_level_values(level).array))
    if not isinstance(frame.attrs.get("units", {}), Mapping):
        raise ThermassimError("attrs['units'] must give each column's unit, as {'T': 'K'}")
    attributes: dict[str, dict[Any, Any]] = {}
    for key, by_column in frame.attrs.items():
        for name, value in by_column.items() if isinstance(by_column, Mapping) else ():
            attributes.setdefault(str(name), {})[key] = value
    columns = _copy_columns(arrays)
    return [(name, column.described(attributes.get(name, {}))) for name, column in columns]


def _from_dict(arrays: Mapping[Any, Any]) -> _Columns:
    """Copy arrays of one length, and repeat a single value in every row."""
    labelled = {name: x for name, x in arrays.items() if _is_a(x, "xarray.DataArray")}
    indexes = [x.index for x in arrays.values() if _is_a(x, "pandas.Series")]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ThermassimError("its Series have different indexes. Join them in a DataFrame")
    columns = _copy_columns(pair for pair in arrays.items() if pair[0] not in labelled)
    lengths = {name: len(column.values) for name, column in columns if column.values.ndim}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name!r} has {length}" for name, length in lengths.items())
        raise ThermassimError(f"its columns must be equally long, but {found}")
    if labelled:
        return _beside_data_arrays(columns, labelled)
    rows = max(lengths.values(), default=1)
    return [
        (name, column if name in lengths else replace(column, values=column.values.repeat(rows)))
        for name, column in columns
    ]


def _beside_data_arrays(columns: _Columns, labelled: Mapping[Any, Any]) -> _Columns:
    """Join DataArrays as a Dataset does, and lay the other columns along their one dimension."""
    import xarray

    try:
        dataset = xarray.Dataset(labelled)
    except ValueError as error:
        raise ThermassimError(f"its DataArrays do not form a Dataset: {error}") from None
    joined = dict(_copy_columns(dataset.variables.items()))
    for name, column in columns:
        is_scalar = not column.values.ndim
        if not is_scalar and (
            len(dataset.sizes) > 1 or [*dataset.sizes.values()] != [*column.values.shape]
        ):
            raise ThermassimError(
                f"{name!r} does not lie along one dimension that the DataArrays share. Join them "
                "all in a Dataset"
            )
        dimensions = () if is_scalar else tuple(map(str, dataset.sizes))
        joined[name] = replace(column, dimensions=dimensions)
    return list(joined.items())


def _column(array: Any) -> _Column:
    """Copy an array of any library, with its unit and its mask."""
    if _is_a(array, "xarray.Variable"):
        return _from_variable(array)
    if _is_a(array, "pandas.Series"):
        return _from_pandas(array.array).described(array.attrs)
    if _is_a(array, "pandas.Index"):
        return _from_pandas(array.array)
    if _is_a(array, "pandas.api.extensions.ExtensionArray"):
        return _from_pandas(array)
    if _is_a(array, "astropy.time.Time"):
        return _Column(astropy_time_to_utc(array.ravel().copy()).reshape(array.shape), is_utc=True)
    if _is_a(array, "astropy.time.TimeDelta"):
        return _column(array.to("h"))
    if _is_a(array, "pint.Quantity"):
        return _column(array.magnitude).in_unit(f"{array.units:~}")
    if isinstance(array, Mapping | set | Iterator) or is_table_object(array):
        raise TypeError(f"it is a {type(array).__name__}, and not an array or a list")
    if isinstance(array, list | tuple):  # numpy would drop the units and masks of single cells
        return _from_cells(np.fromiter(array, object, len(array)))
    if not hasattr(array, "__array__"):
        return _from_cells(np.array(array, object))
    values = np.array(getattr(array, "unmasked", array))
    mask = getattr(array, "mask", False)
    column = _from_numpy(
        values, np.broadcast_to(False if values.dtype.names else mask, values.shape)
    )
    inner = array.data if np.ma.isMaskedArray(array) else None  # it may wrap a Quantity
    column = column.in_unit(getattr(array, "unit", None)).in_unit(getattr(inner, "unit", None))
    is_described = _is_a(array, "astropy.table.Column")
    return column.described(column_attributes(array)) if is_described else column


def _from_pandas(array: Any) -> _Column:
    """Copy a pandas array, which may be categorical, have a time zone, or hold NA."""
    if hasattr(array, "quantity"):  # from pint-pandas
        return _column(array.quantity)
    if getattr(array.dtype, "tz", None):
        return replace(_from_pandas(array.tz_convert(None)), is_utc=True)
    missing = np.asarray(array.isna())
    if array.dtype.kind in "iub" and missing.any():  # pandas would round long integers
        return _from_numpy(array.to_numpy(dtype=array.dtype.numpy_dtype, na_value=0), missing)
    return _from_numpy(np.array(array), missing)


def _from_numpy(values: NDArray[Any], missing: NDArray[np.bool_]) -> _Column:
    """Bring an array to numbers, dates or text. A duration becomes hours."""
    kind = values.dtype.kind
    if kind == "m":
        return _from_numpy(np.asarray(values / _HOUR), missing).in_unit("h")
    if kind == "M":
        return _Column(np.where(missing, np.datetime64("NaT", "us"), values.astype("M8[us]")))
    if kind in "iu" and not missing.any():
        return _Column(values.astype(values.dtype.newbyteorder("=")))
    if kind == "f" and values.itemsize <= 4:
        return _Column(np.where(missing, np.nan, values).astype(np.float32))
    is_rounded = kind in "iu" and (np.abs(values[~missing]) > _LARGEST_EXACT_INTEGER).any()
    if kind in "fiub" and not is_rounded:
        return _Column(np.where(missing, np.nan, values.astype(float)))
    if kind == "O" and set(map(type, values[~missing])) != {str}:
        return _from_cells(np.where(missing, np.array(None), values))
    if kind == "V":  # a record in each row, which fails as text if it is ever read
        values = np.array([str(cell) for cell in values.ravel()], str).reshape(values.shape)
    texts = np.char.decode(values, "utf-8", "replace") if kind == "S" else values.astype(str)
    return _Column(np.asarray(np.char.strip(np.where(missing, "", texts))))


def _from_cells(cells: NDArray[Any]) -> _Column:
    """Copy an array of Python objects, whose own types say what the column holds."""
    missing = np.array([_is_missing(cell) for cell in cells.flat], bool).reshape(cells.shape)
    present = list(cells[~missing])
    examples = list({type(cell): cell for cell in present}.values())
    if any(_is_a(x, "astropy.units.Quantity") or _is_a(x, "pint.Quantity") for x in examples):
        known = _column(_joined_quantities(present))
    elif any(_is_a(x, "astropy.time.Time") or _is_a(x, "astropy.time.TimeDelta") for x in examples):
        known = _column(type(present[0])(present))
    elif examples and all(isinstance(x, timedelta | np.timedelta64) for x in examples):
        known = _column(np.array(present, "m8[us]"))
    elif all(isinstance(x, numbers.Real | np.bool_) for x in examples):
        values = np.array(present)
        known = _column(values.astype(str) if values.dtype.kind == "O" else values)
    elif all(isinstance(x, np.ndarray | list | tuple) for x in examples) and _are_numbers(present):
        known = _column(stack_ragged(present))
    else:
        known = _column(np.array([cell_text(cell) for cell in present], str))
    values = np.zeros(cells.shape + known.values.shape[1:], known.values.dtype)
    values[~missing] = known.values
    in_rows = missing.reshape(cells.shape + (1,) * (known.values.ndim - 1))
    filled = _from_numpy(values, np.broadcast_to(in_rows, values.shape))
    return replace(known, values=filled.values)


def _is_missing(cell: object) -> bool:
    if isinstance(cell, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(np.isnan(cell))
    return cell is None or type(cell).__name__ in ("NAType", "NaTType", "MaskedConstant")


def _are_numbers(vectors: Sequence[Any]) -> bool:
    return all(isinstance(x, numbers.Real) for vector in vectors for x in vector)


def _joined_quantities(cells: Sequence[Any]) -> Any:
    """Join single quantities into one array, in the unit of the first."""
    if not all(hasattr(cell, "to") for cell in cells):
        raise ValueError("only some of its values have a unit")
    return np.stack(cells)


def _from_variable(variable: Any) -> _Column:
    """Copy a variable of xarray, with attributes that hold for its decoded values."""
    from xarray.coders import CFDatetimeCoder

    encoding = variable.encoding
    stated = f"{encoding.get('units')} {variable.attrs.get('units_metadata')}"
    if " since " in stated and _IGNORED_BY_XARRAY.search(stated):
        raise ValueError(
            "xarray decoded it without its time scale or leap seconds, so open the Dataset with "
            "decode_times=False"
        )
    if variable.dtype == object and variable.size and hasattr(variable.values.flat[0], "calendar"):
        variable = CFDatetimeCoder().encode(variable.to_base_variable())
    column = _column(variable.data)
    attributes = _plain_attributes(variable.attrs)
    scale, offset = encoding.get("scale_factor", 1), encoding.get("add_offset", 0)
    if (scale, offset) != (1, 0):
        attributes = _with_unpacked_range(attributes, float(scale), float(offset))
    dimensions = tuple(map(str, variable.dims))
    return replace(column, attributes=attributes | column.attributes, dimensions=dimensions)


def _with_unpacked_range(attributes: dict[str, Any], scale: float, offset: float) -> dict[str, Any]:
    """Unpack a valid range that is in packed integers, which xarray leaves as it is."""
    packed = {
        key: np.ravel(attributes[key]).astype(float)
        for key in ("valid_range", "valid_min", "valid_max")
        if np.asarray(attributes.get(key)).dtype.kind in "iu"
    }
    if not packed:
        return attributes
    low = packed.get("valid_range", packed.get("valid_min", [-np.inf]))[0]
    high = packed.get("valid_range", packed.get("valid_max", [np.inf]))[-1]
    # Half a step of margin keeps the limits themselves valid after rounding.
    limits = np.sort(np.array([low - 0.5, high + 0.5]) * scale + offset)
    others = {key: value for key, value in attributes.items() if key not in packed}
    return others | {"valid_range": limits}


def _plain_attributes(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Copy the attributes that a file could hold too, which are text and numbers."""
    kept: dict[str, Any] = {}
    for key, value in attributes.items():
        is_vector = isinstance(value, list | tuple | np.ndarray) and _are_numbers(
            [np.ravel(np.array(value, object))]
        )
        if isinstance(value, bool | np.bool_) or (key == "units" and value is not None):
            kept[str(key)] = str(value)
        elif isinstance(value, str | numbers.Real):
            kept[str(key)] = value
        elif is_vector:
            kept[str(key)] = np.array(value).ravel()
    return kept


def _checksum(columns: _Columns, attributes: Mapping[str, Any]) -> str:
    """Return the SHA-256 digest of the names, attributes and values, in hexadecimal."""

    def listed(given: Mapping[str, Any]) -> list[tuple[str, Any]]:
        return [(key, np.asarray(given[key]).tolist()) for key in sorted(given)]

    digest = hashlib.sha256(ascii(listed(attributes)).encode())
    for name, column in sorted(columns, key=lambda pair: pair[0]):
        values = column.values
        if values.dtype.kind == "U":
            content = ascii(values.tolist()).encode()
        else:
            if values.dtype.kind == "f":  # NaN has many bit patterns
                values = np.where(np.isnan(values), np.nan, values)
            content = (
                values.dtype.name.encode() + values.astype(values.dtype.newbyteorder("<")).tobytes()
            )
        about = name, column.dimensions, values.shape, column.is_utc, listed(column.attributes)
        digest.update(ascii(about).encode())
        digest.update(content)
    return digest.hexdigest()


def read_columns(data: TableData, wanted: Sequence[str], options: TableSource) -> Table:
    """Read the wanted columns of a table that is not a grid."""
    path = options.path
    titles = [title for title, _ in data.columns]
    table = Table.of_records(path, len(data.columns[0][1].values))
    for name, (position, element) in locate_elements(path, titles, wanted).items():
        title, column = data.columns[position]
        values = select_element(path, title, column.values, element)
        if values.dtype.kind == "M" and not column.is_utc:
            # As text, they take the zone or time scale that the column's name or the header states.
            values = np.where(np.isnat(values), "", np.datetime_as_string(values))
        table.columns[name] = values.tolist() if values.dtype.kind == "U" else values.copy()
        table.units[name] = column.attributes.get("units") or None
        table.attributes[name] = column.attributes
        if name in utc_columns(options):
            apply_time_keywords(table, name, data.attributes | {"TTYPE": title}, options)
    return table


def as_netcdf(data: TableData) -> bytes:
    """Return a grid as the content of a netCDF file, so that one reader decides what both mean."""
    import netCDF4

    file = netCDF4.Dataset("data.nc", "w", memory=1)
    try:
        file.setncatts(_writable(data.attributes))
        for name, column in data.columns:
            _write_variable(file, name, column)
    finally:
        content: Any = file.close()
    return bytes(content)


def _writable(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the attributes that the netCDF library keeps for itself or cannot name."""
    return {
        key: value
        for key, value in attributes.items()
        if re.fullmatch(r"[A-Za-z][\w.-]*|_Unsigned", key)
    }


def _write_variable(file: Any, name: str, column: _Column) -> None:
    values = column.values
    attributes = _writable(column.attributes)
    if values.dtype.kind == "M":
        values = (values - np.datetime64("1970", "us")) / np.timedelta64(1, "us")
        clock = "" if column.is_utc else attributes.get("units", "")
        attributes["units"] = f"microseconds since 1970-01-01 00:00 {clock}".strip()
    for dimension, length in zip(column.dimensions, values.shape, strict=True):
        if dimension not in file.dimensions:
            file.createDimension(dimension, length)
    is_text = values.dtype.kind == "U"
    variable = file.createVariable(
        name,
        str if is_text else values.dtype,
        column.dimensions,
        fill_value=column.attributes.get("_FillValue", None if is_text else False),
    )
    variable.set_auto_maskandscale(False)
    variable[...] = values.astype(object) if is_text else values
    variable.setncatts(attributes)
