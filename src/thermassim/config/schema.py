"""One analysis, whole: the sections, and the checks that span several of them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, PrivateAttr, model_validator

from thermassim.config.map_keys import Sites
from thermassim.config.method_keys import Calibration, Derived, Filter, Lookup, Smc, Sweep
from thermassim.config.observation_keys import Observations
from thermassim.config.parameter_keys import Estimated, Parameter, require_fixable, require_in_range
from thermassim.config.site_keys import Body, GroundSettings, Numerics, Site
from thermassim.config.timeline_keys import Timeline
from thermassim.config.values import Name, Section, SettingError, Whole, inside
from thermassim.errors import suggestion
from thermassim.physics.quantities import (
    FEATURES,
    OBSERVER,
    Quantity,
    channel_quantities,
    model_quantities,
)


class Origin(NamedTuple):
    """Where a config came from: its name in messages, and the folder that its paths start from."""

    source: str = "config"
    folder: Path = Path()


class Config(Section):
    """A validated analysis, as ``load_config`` returns it. Attributes mirror the config keys."""

    name: Name = "analysis"
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    body: Body | None = None
    timeline: Timeline | None = None
    site: Site = Field(default_factory=Site)
    sites: Sites | None = None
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

    _origin: Origin = PrivateAttr(default=Origin())

    def model_post_init(self, origin: Origin | None) -> None:
        self._origin = origin or Origin()

    @model_validator(mode="before")
    @classmethod
    def _one_pass_on_a_timeline(cls, given: Any) -> Any:
        if (
            isinstance(given, Mapping)
            and given.get("timeline")
            and isinstance(own := given.get("filter") or {}, Mapping)
        ):
            return {**given, "filter": {"rotations": 1, "profile_noise": 0, **own}}
        return given

    @model_validator(mode="after")
    def _has_one_kind_of_sky(self) -> Self:
        if self.timeline:
            self.timeline.check_beside(self.body, self.site, self.observations)
            if self.filter.rotations != 1:
                raise SettingError("a timeline is passed once: remove this", "filter", "rotations")
            return self
        if not self.body:
            raise SettingError("this key is required", "body")
        with inside("body"):
            self.body.exactly_one("distance_au", "solar_flux")
        if self.observations:
            with inside("observations"):
                self.observations.require_a_repeating_day()
        return self

    @model_validator(mode="after")
    def _has_sites_if_rows_name_them(self) -> Self:
        if not self.sites:
            if self.observations and self.observations.site:
                raise SettingError("needs the section `sites`", "observations", "site")
            return self
        self.sites.check_beside(self.site, self.observations, self.parameters)
        _check_names(self.sites.parameters, _model_quantities(self), "sites", "parameters")
        if self.site.sun or (self.timeline and self.timeline.sun):
            raise SettingError("one sun table cannot serve many places: remove either", "sites")
        return self

    @model_validator(mode="after")
    def _names_and_values_fit_the_model(self) -> Self:
        model, quantities = _model_quantities(self), _quantities(self)
        _check_names(self.parameters, model, "parameters")
        _check_values(self.lookup.at, quantities, "lookup", "at")
        _check_names(self.lookup.grids, model, "lookup")
        estimated = {n: p for n, p in _resolved(self).items() if isinstance(p, Estimated)}
        for switch, names in FEATURES.items():
            on = self.parameters.get(switch) or (self.sites and switch in self.sites.parameters)
            for name in (n for n in names if n in estimated and not on):
                raise SettingError(
                    f"has no effect while `{switch}` is 0. Give that too", "parameters", name
                )
        _check_names(self.sweep.grid, estimated, "sweep", "grid")
        for keys, grids in ((["lookup"], self.lookup.grids), (["sweep", "grid"], self.sweep.grid)):
            for name, grid in grids.items():
                require_fixable(name, grid.start, quantities[name], *keys, name, "start")
                require_in_range(grid.stop, quantities[name], *keys, name, "stop")
        synthetic = self.observations and self.observations.synthetic
        if synthetic:
            truth = "observations", "synthetic", "truth"
            _check_values(synthetic.truth, quantities, *truth)
            for name in estimated.keys() - synthetic.truth.keys():
                raise SettingError(f"needs a value for {name}", *truth)
        given = self.observations
        if given and (given.observer or (synthetic and synthetic.views)):
            for name in (
                n for n, q in OBSERVER.items() if self.parameters.get(n, q.default) != q.default
            ):
                raise SettingError(
                    "each row has its own direction: remove this", "parameters", name
                )
        if self.site.surroundings == "observed" and (synthetic or not self.observations):
            raise SettingError("`observed` needs a file of observations", "site", "surroundings")
        return self


def origin_of(config: Config) -> Origin:
    return config._origin


def settings_of(config: Config) -> dict[str, Any]:
    """The config as plain data, with every default filled in."""
    settings = config.model_dump(mode="json", exclude_none=True)
    settings["parameters"] = {
        name: p if isinstance(p, float) else p.model_dump(mode="json", exclude_none=True)
        for name, p in _resolved(config).items()
    }
    for name in (config.sites.parameters if config.sites else {}).keys() - config.parameters.keys():
        settings["parameters"].pop(name, None)  # a blank cell must not take a default unasked
    for name in _own_emissivities(config):
        own = settings["parameters"].pop(f"{name}_emissivity")
        settings["observations"]["channels"][name]["emissivity"] = own
    return settings


def _check_names(given: Mapping[str, Any], known: Mapping[str, Any], *keys: str) -> None:
    for name in given:
        if name not in known:
            raise SettingError(f"not a parameter here. {suggestion(name, known)}", *keys, name)


def _check_values(values: Mapping[str, float], known: Mapping[str, Quantity], *keys: str) -> None:
    _check_names(values, known, *keys)
    for name, value in values.items():
        require_fixable(name, value, known[name], *keys, name)


def _own_emissivities(config: Config) -> dict[str, float | Estimated]:
    channels = config.observations.channels if config.observations else {}
    return {name: c.emissivity for name, c in channels.items() if c.emissivity is not None}


def _model_quantities(config: Config) -> dict[str, Quantity]:
    return model_quantities(config.ground.model, [layer.name for layer in config.ground.layers])


def _quantities(config: Config) -> dict[str, Quantity]:
    return _model_quantities(config) | channel_quantities([*_own_emissivities(config)])


def _resolved(config: Config) -> dict[str, float | Estimated]:
    """Each parameter that is given or has a default."""
    given: dict[str, tuple[float | Estimated | None, tuple[str, ...]]] = {
        name: (config.parameters.get(name, quantity.default), ("parameters", name))
        for name, quantity in _model_quantities(config).items()
    }
    for name, emissivity in _own_emissivities(config).items():
        given[f"{name}_emissivity"] = emissivity, ("observations", "channels", name, "emissivity")
    quantities = _quantities(config)
    resolved: dict[str, float | Estimated] = {}
    for name, (value, place) in given.items():
        with inside(*place):
            if isinstance(value, Estimated):
                resolved[name] = value.resolved(quantities[name])
            elif value is not None:
                require_fixable(name, value, quantities[name])
                resolved[name] = float(value)
    return resolved
