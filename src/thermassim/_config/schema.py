"""One analysis, whole: the sections, and the checks that span several of them."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, model_validator

from thermassim._config.methods import Calibration, Derived, Filter, Lookup, Smc, Sweep
from thermassim._config.observations import Observations, TableFile
from thermassim._config.parameters import Estimated, Parameter, require_fixable, require_in_range
from thermassim._config.site import Body, GroundSettings, Numerics, Site
from thermassim._config.values import Name, Section, SettingError, Whole
from thermassim._errors import ThermassimError, suggestion
from thermassim.physics._parameters import HOMOGENEOUS, REGOLITH, SURFACE, Quantity, layered

MODEL_ERROR = "model_error"
_MODEL_ERROR_QUANTITY = Quantity("model error", "K", 0, 100, 0)


class Config(Section):
    """A validated analysis, as ``load_config`` returns it. Attributes mirror the config keys."""

    name: Name = "analysis"
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    body: Body
    site: Site = Field(default_factory=Site)
    ground: GroundSettings = Field(default_factory=GroundSettings)
    numerics: Numerics = Field(default_factory=Numerics)
    observations: Observations | None = None
    parameters: dict[str, Parameter] = Field(default_factory=dict)
    lookup: Lookup = Field(default_factory=Lookup)
    filter: Filter = Field(default_factory=Filter)
    smc: Smc = Field(default_factory=Smc)
    derived: Derived = Field(default_factory=Derived)
    calibration: Calibration = Field(default_factory=Calibration)
    sweep: Sweep = Field(default_factory=Sweep)

    _folder: Path = PrivateAttr(default_factory=Path)
    _source: str = PrivateAttr(default="config")

    @model_validator(mode="after")
    def _names_and_values_fit_the_model(self) -> Self:
        self._check_names(self.parameters, self._model_quantities, "parameters")
        self._check_values(self.lookup.at, "lookup", "at")
        self._check_names(self.lookup.grids, self._model_quantities, "lookup")
        self._check_names(self.sweep.grid, self._estimated, "sweep", "grid")
        for keys, grids in ((["lookup"], self.lookup.grids), (["sweep", "grid"], self.sweep.grid)):
            for name, grid in grids.items():
                require_fixable(name, grid.start, self._quantities[name], *keys, name, "start")
                require_in_range(grid.stop, self._quantities[name], *keys, name, "stop")
        synthetic = self.observations and self.observations.synthetic
        if synthetic:
            self._check_values(synthetic.truth, "observations", "synthetic", "truth")
            for name in self._estimated.keys() - synthetic.truth.keys():
                raise SettingError(
                    f"needs a value for {name}", "observations", "synthetic", "truth"
                )
        if self.site.surroundings == "observed" and (synthetic or not self.observations):
            raise SettingError("`observed` needs a file of observations", "site", "surroundings")
        return self

    def _check_names(self, given: Mapping[str, Any], known: Mapping[str, Any], *keys: str) -> None:
        for name in given:
            if name not in known:
                raise SettingError(f"not a parameter here. {suggestion(name, known)}", *keys, name)

    def _check_values(self, values: Mapping[str, float], *keys: str) -> None:
        self._check_names(values, self._quantities, *keys)
        for name, value in values.items():
            require_fixable(name, value, self._quantities[name], *keys, name)

    @functools.cached_property
    def _model_quantities(self) -> dict[str, Quantity]:
        by_model = {
            "homogeneous": HOMOGENEOUS,
            "layered": layered([layer.name for layer in self.ground.layers]),
            "regolith": REGOLITH,
        }
        return by_model[self.ground.model] | {MODEL_ERROR: _MODEL_ERROR_QUANTITY}

    @functools.cached_property
    def _quantities(self) -> dict[str, Quantity]:
        """Every parameter, in an order that does not depend on the order of the file's keys."""
        return self._model_quantities | {
            f"{name}_emissivity": replace(SURFACE["emissivity"], label=f"{name} emissivity")
            for name, _ in self._channel_emissivities()
        }

    def _channel_emissivities(self) -> Iterator[tuple[str, float | Estimated]]:
        channels = self.observations.channels if self.observations else {}
        for name, channel in sorted(channels.items()):
            if channel.emissivity is not None:
                yield name, channel.emissivity

    @functools.cached_property
    def _resolved(self) -> dict[str, float | Estimated]:
        """Each parameter that is given or has a default."""
        given: dict[str, tuple[float | Estimated | None, tuple[str, ...]]] = {
            name: (self.parameters.get(name, quantity.default), ("parameters", name))
            for name, quantity in self._model_quantities.items()
        }
        for name, emissivity in self._channel_emissivities():
            keys = ("observations", "channels", name, "emissivity")
            given[f"{name}_emissivity"] = emissivity, keys
        resolved: dict[str, float | Estimated] = {}
        for name, (value, place) in given.items():
            try:
                if isinstance(value, Estimated):
                    resolved[name] = value.resolved(self._quantities[name])
                elif value is not None:
                    require_fixable(name, value, self._quantities[name])
                    resolved[name] = float(value)
            except SettingError as error:
                raise SettingError(str(error), *place, *error.keys) from None
        return resolved

    @property
    def _estimated(self) -> dict[str, Estimated]:
        return {name: p for name, p in self._resolved.items() if isinstance(p, Estimated)}

    @property
    def _fixed(self) -> dict[str, float]:
        return {name: p for name, p in self._resolved.items() if isinstance(p, float)}

    def _tables(self) -> dict[tuple[str, ...], TableFile]:
        """Every section that names a file, by its keys."""
        tables: dict[tuple[str, ...], TableFile | None] = {
            ("site", "sun"): self.site.sun,
            ("site", "horizon"): self.site.horizon,
            ("observations",): self.observations,
        }
        for name, channel in (self.observations.channels if self.observations else {}).items():
            tables["observations", "channels", name, "throughput"] = channel.throughput
        return {keys: table for keys, table in tables.items() if table and table.file}

    def _path(self, table: TableFile) -> Path:
        return self._folder / Path(table.file or "").expanduser()

    def _settings(self) -> dict[str, Any]:
        """The config as plain data, with every default filled in."""
        settings = self.model_dump(mode="json", exclude_none=True)
        settings["parameters"] = {
            name: p if isinstance(p, float) else p.model_dump(mode="json", exclude_none=True)
            for name, p in self._resolved.items()
        }
        for name, _ in self._channel_emissivities():
            own = settings["parameters"].pop(f"{name}_emissivity")
            settings["observations"]["channels"][name]["emissivity"] = own
        return settings

    def _with_fixed(self, values: Mapping[str, float]) -> "Config":
        """The same analysis with the model's parameters among ``values`` fixed at them."""
        settings = self._settings()
        settings["parameters"] |= {n: v for n, v in values.items() if n in self._model_quantities}
        config = Config.model_validate(settings | {"sweep": {}})
        config._folder, config._source = self._folder, self._source
        return config

    def _fault(self, place: str, message: str) -> ThermassimError:
        return ThermassimError(f"{self._source}: {place}: {message}")

    def _require_observations(self) -> Observations:
        if self.observations is None:
            raise self._fault("observations", "this section is required to estimate anything")
        return self.observations

    def _require_parameters(self, supplied: Mapping[str, Any]) -> None:
        for name in self._quantities:
            if name not in self._resolved and name not in supplied:
                cure = "give a number, or {bounds: [low, high]} to estimate it"
                raise self._fault(f"parameters.{name}", f"this key is required: {cure}")
