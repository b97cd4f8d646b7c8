"""The whole config: its top-level sections, and the checks that span several of them.

``settings_of`` converts a validated ``Config`` to the plain data that jobs are given and that
results record.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, PrivateAttr, model_validator

from thermassim.config.asteroid_keys import AsteroidKeys, refuse_without_an_asteroid
from thermassim.config.map_keys import SitesKeys
from thermassim.config.method_keys import (
    CalibrationKeys,
    DerivedKeys,
    FilterKeys,
    LookupKeys,
    SmcKeys,
    SweepKeys,
    switch_as_keys,
)
from thermassim.config.observation_keys import ObservationsKeys
from thermassim.config.parameter_keys import (
    EstimatedKeys,
    GridKeys,
    Parameter,
    require_fixable,
    require_in_range,
)
from thermassim.config.site_keys import BodyKeys, GroundKeys, NumericsKeys, SiteKeys
from thermassim.config.timeline_keys import TimelineKeys
from thermassim.config.values import Name, Section, SettingError, Whole, inside, with_defaults
from thermassim.errors import suggestion
from thermassim.io.sources import parameters_fixed_by
from thermassim.physics.quantities import (
    FEATURES,
    OBSERVER,
    Quantity,
    asteroid_quantities,
    channel_quantities,
    model_quantities,
)
from thermassim.wording import NO_FILTER


class Origin(NamedTuple):
    """Where a config came from: its name in messages, and the folder that its paths start from."""

    source: str = "config"
    folder: Path = Path()


class Config(Section):
    """A validated config, as ``load_config`` returns it. Its attributes are the config's keys."""

    name: Name = "analysis"
    """The name of the analysis, whose results go to `results/NAME/`. The default is the config
    file's name.
    """
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    """The seed of the random numbers. The same seed gives the same results, whatever the number of
    cores or the order of jobs.
    """
    body: BodyKeys | None = None
    """The length of the solar day and the strength of the sunlight. This section is required,
    except with `asteroid`, `timeline.orbit` or `timeline.spice`.
    """
    timeline: TimelineKeys | None = None
    """Real dates, seasons and eclipses, in place of the one repeating day."""
    site: SiteKeys = Field(default_factory=SiteKeys)
    """Where on the body the observed spot lies, and what shades it."""
    sites: SitesKeys | None = None
    """The many sites of a map, each of which is fitted on its own."""
    asteroid: AsteroidKeys | None = None
    """A whole asteroid that a telescope sees as a point. It replaces `body`, `site` and `timeline`.
    """
    ground: GroundKeys = Field(default_factory=GroundKeys)
    """The model of the subsurface."""
    numerics: NumericsKeys = Field(default_factory=NumericsKeys)
    """The resolution of the thermophysical model."""
    observations: ObservationsKeys | None = None
    """The measurements to fit. `simulate` needs none, except for an asteroid."""
    parameters: dict[str, Parameter] = Field(default_factory=dict)
    """The model's parameters. A number fixes one, and a mapping gives the prior of one that is
    estimated.
    """
    lookup: LookupKeys = Field(default_factory=LookupKeys)
    """The lookup table of temperature profiles from which the ensemble filter's members start."""
    filter: FilterKeys = Field(default_factory=FilterKeys)
    """The sizes of the ensemble filter. `false` switches it off, and the sampler runs alone."""
    smc: SmcKeys = Field(default_factory=SmcKeys)
    """The sizes of the Bayesian sampler. `false` switches it off, and the filter runs alone."""
    derived: DerivedKeys = Field(default_factory=DerivedKeys)
    """The material properties that are assumed in turning thermal inertia into conductivity and
    porosity.
    """
    calibration: CalibrationKeys = Field(default_factory=CalibrationKeys)
    """The sizes of the rule `calibration`, which measures how often the credible intervals hold the
    true value.
    """
    sweep: SweepKeys = Field(default_factory=SweepKeys)
    """The sizes of the rule `sweep`, which evaluates the fit on a grid of the estimated parameters.
    """

    _origin: Origin = PrivateAttr(default=Origin())

    def model_post_init(self, origin: Origin | None) -> None:
        """Keep the ``Origin`` that validation was given as its context."""
        self._origin = origin or Origin()

    @model_validator(mode="before")
    @classmethod
    def _one_pass_on_a_timeline(cls, given: Any) -> Any:
        """Give the filter its defaults for a timeline: one pass, and no noise on the profiles."""
        if not isinstance(given, Mapping) or not given.get("timeline"):
            return given
        own = given.get("filter")
        own = {} if own is None else switch_as_keys(own)
        if not isinstance(own, Mapping):
            return given
        return {**given, "filter": with_defaults(own, rotations=1, profile_noise=0)}

    @model_validator(mode="before")
    @classmethod
    def _with_an_asteroids_defaults(cls, given: Any) -> Any:
        """Switch the filter off for an asteroid, and give it its own default resolution."""
        if not isinstance(given, Mapping) or not given.get("asteroid"):
            return given
        given = with_defaults(given, filter=False)
        numerics = given.get("numerics") or {}
        # Craters need more elements, because their hottest spots dominate short wavelengths.
        # Fewer time steps do, because a disc-integrated flux hardly shows one facet's sunrise.
        if isinstance(numerics, Mapping):
            given["numerics"] = with_defaults(numerics, crater_elements=192, steps_per_rotation=240)
        return given

    @model_validator(mode="before")
    @classmethod
    def _with_sites_for_images(cls, given: Any) -> Any:
        """Make a map of images, even if the config has no ``sites`` section."""
        if not isinstance(given, Mapping) or given.get("sites") is not None:
            return given
        own = given.get("observations")
        images = own.get("images") if isinstance(own, Mapping) else getattr(own, "images", None)
        return given if images is None or given.get("asteroid") else {**given, "sites": {}}

    def _check_an_asteroid(self, asteroid: AsteroidKeys) -> None:
        for key in ("body", "timeline", "sites", "site", "lookup"):
            if getattr(self, key) not in (None, SiteKeys(), LookupKeys()):
                raise SettingError("has no meaning beside `asteroid`: remove it", key)
        if self.filter.enabled:
            raise SettingError(f"{NO_FILTER}, and remove this", "filter")
        if not self.smc.enabled:
            raise SettingError("is an asteroid's only method: switch it on", "smc")
        if self.numerics.interpolate is False:
            advice = "an asteroid's fluxes come from a table, whose error is measured: remove this"
            raise SettingError(advice, "numerics", "interpolate")
        asteroid.check_against(self.observations, self.parameters)
        period = _given_parameters(self).get("period_hours")
        if isinstance(period, EstimatedKeys) and self.ground.model != "homogeneous":
            advice = "can be unknown on homogeneous ground only: give it"
            raise SettingError(advice, "asteroid", "spin", "period_hours")

    @model_validator(mode="after")
    def _has_one_kind_of_sky(self) -> Self:
        """Check the other sections against an asteroid, a timeline or a repeating day."""
        if self.asteroid:
            self._check_an_asteroid(self.asteroid)
            return self
        if self.observations:
            refuse_without_an_asteroid(self.observations)
        if self.timeline:
            self.timeline.check_against(self.body, self.site, self.observations)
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
        self.sites.check_against(self.site, self.observations, self.parameters)
        known = _model_quantities(self) | {"slope": None}
        _check_names(self.sites.parameters, known, "sites", "parameters")
        if (self.sites.members or 0) > self.smc.particles:
            advice = f"is more than the {self.smc.particles} of `smc.particles`: raise that too"
            raise SettingError(advice, "sites", "members")
        if self.site.sun or (self.timeline and self.timeline.sun):
            raise SettingError("one sun table cannot serve many places: remove either", "sites")
        return self

    @model_validator(mode="after")
    def _has_no_figure_beside_a_sun_table(self) -> Self:
        if self.site.sun or (self.timeline and self.timeline.sun):
            self.site.refuse_figure_keys()
        return self

    @model_validator(mode="after")
    def _names_and_values_fit_the_model(self) -> Self:
        model, quantities = _model_quantities(self), _quantities(self)
        _check_names(self.parameters, model, "parameters")
        _check_values(self.lookup.at, quantities, "lookup", "at")
        _check_names(self.lookup.grids, model, "lookup")
        estimated = {name: p for name, p in _resolved(self).items() if isinstance(p, EstimatedKeys)}
        self._check_features_are_on(estimated)
        _check_names(self.sweep.grid, estimated, "sweep", "grid")
        _check_grids(self.lookup.grids, quantities, "lookup")
        _check_grids(self.sweep.grid, quantities, "sweep", "grid")
        self._check_truth(estimated, quantities)
        return self

    @model_validator(mode="after")
    def _has_one_kind_of_observer(self) -> Self:
        if not self.observations or not self.observations.has_directions():
            return self
        for name, quantity in OBSERVER.items():
            if self.parameters.get(name, quantity.default) != quantity.default:
                advice = "each row has its own direction: remove this"
                raise SettingError(advice, "parameters", name)
        return self

    @model_validator(mode="after")
    def _has_data_for_observed_surroundings(self) -> Self:
        has_file = self.observations is not None and self.observations.synthetic is None
        if self.site.surroundings == "observed" and not has_file:
            raise SettingError("`observed` needs a file of observations", "site", "surroundings")
        return self

    @model_validator(mode="after")
    def _has_a_method_for_its_observations(self) -> Self:
        if self.observations and not self.filter.enabled and not self.smc.enabled:
            advice = (
                "`smc` is off too, so nothing would fit the observations: switch one of them on"
            )
            raise SettingError(advice, "filter")
        return self

    def _check_features_are_on(self, estimated: Mapping[str, EstimatedKeys]) -> None:
        """Refuse to estimate a parameter of roughness or misfit while that feature is off."""
        fixed_by_site = parameters_fixed_by(self.sites.parameters if self.sites else ())
        for switch, names in FEATURES.items():
            if self.parameters.get(switch) or switch in fixed_by_site:
                continue
            for name in names:
                if name in estimated:
                    advice = f"has no effect while `{switch}` is 0. Give that too"
                    raise SettingError(advice, "parameters", name)

    def _check_truth(
        self, estimated: Mapping[str, EstimatedKeys], quantities: Mapping[str, Quantity]
    ) -> None:
        """Require a possible true value for each parameter that synthetic data are to estimate."""
        if not self.observations or not self.observations.synthetic:
            return
        truth = self.observations.synthetic.truth
        with inside("observations", "synthetic", "truth"):
            _check_values(truth, quantities)
            for name in estimated:
                if name not in truth:
                    raise SettingError(f"needs a value for {name}")


def origin_of(config: Config) -> Origin:
    """Return the name and the folder of the file or dict that a config was loaded from."""
    return config._origin


def settings_of(config: Config) -> dict[str, Any]:
    """Convert a config to JSON-compatible data, with defaults filled in and unset keys left out."""
    settings = config.model_dump(mode="json", exclude_none=True)
    settings["parameters"] = {
        name: p if isinstance(p, float) else p.model_dump(mode="json", exclude_none=True)
        for name, p in _resolved(config).items()
    }
    for name in parameters_fixed_by(config.sites.parameters if config.sites else ()):
        if name not in config.parameters:
            settings["parameters"].pop(name, None)  # A blank cell must not take the default.
    for name in _own_emissivities(config):
        own = settings["parameters"].pop(f"{name}_emissivity")
        settings["observations"]["channels"][name]["emissivity"] = own
    if config.asteroid:
        if "absolute_magnitude" in settings["parameters"]:
            own = settings["parameters"].pop("absolute_magnitude")
            settings["asteroid"]["absolute_magnitude"] = own
        if config.asteroid.priors_of_unknown_spin(config.parameters):
            settings["asteroid"].setdefault("uncertainty", "typical")
    return settings


def _check_names(given: Mapping[str, Any], known: Mapping[str, Any], *keys: str) -> None:
    for name in given:
        if name not in known:
            raise SettingError(f"not a parameter here. {suggestion(name, known)}", *keys, name)


def _check_values(values: Mapping[str, float], known: Mapping[str, Quantity], *keys: str) -> None:
    _check_names(values, known, *keys)
    for name, value in values.items():
        require_fixable(name, value, known[name], *keys, name)


def _check_grids(grids: Mapping[str, GridKeys], known: Mapping[str, Quantity], *keys: str) -> None:
    for name, grid in grids.items():
        require_fixable(name, grid.start, known[name], *keys, name, "start")
        require_in_range(grid.stop, known[name], *keys, name, "stop")


def _own_emissivities(config: Config) -> dict[str, float | EstimatedKeys]:
    channels = config.observations.channels if config.observations else {}
    return {name: c.emissivity for name, c in channels.items() if c.emissivity is not None}


def _model_quantities(config: Config) -> dict[str, Quantity]:
    known = model_quantities(config.ground.model, [layer.name for layer in config.ground.layers])
    if config.asteroid:
        return asteroid_quantities(known, config.asteroid.absolute_magnitude is not None)
    return known


def _quantities(config: Config) -> dict[str, Quantity]:
    """Return the definitions of the model's parameters and of the channels' own emissivities."""
    return _model_quantities(config) | channel_quantities([*_own_emissivities(config)])


def _given_parameters(config: Config) -> dict[str, float | EstimatedKeys]:
    """Return the ``parameters`` section, with the default priors of an asteroid's unknown spin."""
    unknown = config.asteroid.priors_of_unknown_spin(config.parameters) if config.asteroid else {}
    return {**unknown, **config.parameters}


def _resolved(config: Config) -> dict[str, float | EstimatedKeys]:
    """Return each parameter that is given or has a default, checked against its physical range."""
    parameters = _given_parameters(config)
    given: dict[str, tuple[float | EstimatedKeys | None, tuple[str, ...]]] = {
        name: (parameters.get(name, quantity.default), ("parameters", name))
        for name, quantity in _model_quantities(config).items()
    }
    for name, emissivity in _own_emissivities(config).items():
        given[f"{name}_emissivity"] = emissivity, ("observations", "channels", name, "emissivity")
    if config.asteroid and config.asteroid.absolute_magnitude is not None:
        key = "absolute_magnitude"
        given[key] = config.asteroid.absolute_magnitude, ("asteroid", key)
    quantities = _quantities(config)
    resolved: dict[str, float | EstimatedKeys] = {}
    for name, (value, place) in given.items():
        with inside(*place):
            if isinstance(value, EstimatedKeys):
                resolved[name] = value.resolved(quantities[name])
            elif value is not None:
                require_fixable(name, value, quantities[name])
                resolved[name] = float(value)
    return resolved
