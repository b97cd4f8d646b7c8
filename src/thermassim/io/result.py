"""Result files: labelled arrays in netCDF, without the start-up cost of xarray.

They are built and parsed in memory. HDF5 thus never locks a file, which fails on NFS, and a
failed write is an ordinary error.
"""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import netCDF4
import numpy as np
from numpy.typing import ArrayLike, NDArray

from thermassim.errors import ThermassimError
from thermassim.io.files import write_atomically
from thermassim.version import __version__

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 1


class Variable(NamedTuple):
    dims: tuple[str, ...]
    values: NDArray[Any]
    attrs: dict[str, Any]


@dataclass
class Result:
    variables: dict[str, Variable] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.variables[name].values

    def add(
        self,
        name: str,
        dims: str,
        values: ArrayLike,
        long_name: str,
        units: str | None,
        **more: Any,
    ) -> None:
        """``dims`` are separated by spaces. Attributes that are None are left out."""
        array = np.asarray(values)
        if array.dtype.kind == "f" and not np.isfinite(array).all():
            raise ThermassimError(
                f"{name} ({long_name}) is not finite, so no result was written. "
                "Check `sigma` and narrow the bounds of the estimated parameters."
            )
        attrs = {"long_name": long_name, "units": units, **more}
        kept = {key: value for key, value in attrs.items() if value is not None}
        self.variables[name] = Variable(tuple(dims.split()), array, kept)

    def add_index(self, name: str, size: int) -> None:
        self.add(name, name, np.arange(size, dtype=np.int32), name.replace("_", " "), "1")

    def record_origin(self, settings: dict[str, Any], seed: int, inputs: dict[str, str]) -> None:
        self.attrs |= {
            "Conventions": "CF-1.11",
            "format_version": FORMAT_VERSION,
            "thermassim_version": __version__,
            "settings": json.dumps(settings, sort_keys=True, ensure_ascii=False),
            "seed": seed,
            "input_checksums": json.dumps(inputs, sort_keys=True, ensure_ascii=False),
        }

    def lines(self, attribute: str) -> list[str]:
        return str(self.attrs.get(attribute, "")).splitlines()

    def to_xarray(self) -> "xarray.Dataset":
        import xarray

        return xarray.Dataset({k: tuple(v) for k, v in self.variables.items()}, attrs=self.attrs)

    def write(self, path: Path) -> None:
        file = netCDF4.Dataset("memory.nc", "w", memory=1024)
        file.setncatts(self.attrs)
        for name, (dims, values, attrs) in self.variables.items():
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            text = values.dtype.kind in "UO"
            kind = str if text else values.dtype
            stored = file.createVariable(name, kind, dims, fletcher32=not text, fill_value=False)
            stored.setncatts(attrs)
            stored[...] = values.astype(object) if text else values
        write_atomically(path, file.close())

    @classmethod
    def read(cls, path: Path) -> "Result":
        """Raises OSError or RuntimeError for a damaged file."""
        with netCDF4.Dataset("memory.nc", memory=path.read_bytes() or b"empty") as file:
            file.set_auto_maskandscale(False)
            variables = {
                name: Variable(stored.dimensions, np.asarray(stored[...]), stored.__dict__)
                for name, stored in file.variables.items()
            }
            return cls(variables, file.__dict__)
