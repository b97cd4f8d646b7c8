"""The part of an analysis that one rule uses. Only a change of that part reruns the rule."""

import copy
from dataclasses import dataclass

from thermassim.analysis.resolved import Analysis, Settings

_WALK_KEYS = ("start", "random_walk", "boundary", "circular")


@dataclass(frozen=True)
class Uses:
    """Each method returns a new selection."""

    whole: Settings
    settings: Settings

    @classmethod
    def sky(cls, analysis: Analysis) -> "Uses":
        uses = cls(analysis.settings, {}).plus("name", "body", "timeline", "site", "numerics")
        return uses.without("numerics", "interpolate")  # a rule that interpolates adds it again

    @classmethod
    def data(cls, analysis: Analysis) -> "Uses":
        uses = (
            cls.sky(analysis).plus("observations", "sites", "asteroid").without("asteroid", "jobs")
        )
        return uses.without("observations", "credit").without("sites", "jobs", "members")

    @classmethod
    def model(cls, analysis: Analysis) -> "Uses":
        return cls.data(analysis).plus("ground", "parameters")

    @classmethod
    def everything(cls, analysis: Analysis) -> "Uses":
        return cls(analysis.settings, analysis.settings)

    def plus(self, *sections: str) -> "Uses":
        added = {key: self.whole[key] for key in sections if key in self.whole}
        return Uses(self.whole, self.settings | added)

    def less(self, *sections: str) -> "Uses":
        kept = {key: value for key, value in self.settings.items() if key not in sections}
        return Uses(self.whole, kept)

    def without(self, section: str, *keys: str) -> "Uses":
        settings = copy.deepcopy(self.settings)
        _remove(settings.get(section), *keys)
        return Uses(self.whole, settings)

    def keeping(self, section: str, *keys: str) -> "Uses":
        """Of this section, only these keys. It stays even if it is then empty."""
        others = [key for key in self.settings.get(section, {}) if key not in keys]
        return self.without(section, *others)

    def without_walks(self) -> "Uses":
        """Without the keys of each parameter that only the filter reads."""
        settings = copy.deepcopy(self.settings)
        for parameter in settings["parameters"].values():
            _remove(parameter, *_WALK_KEYS)
        for channel in settings["observations"]["channels"].values():
            _remove(channel.get("emissivity"), *_WALK_KEYS)
        return Uses(self.whole, settings)


def _remove(section: object, *keys: str) -> None:
    if isinstance(section, dict):
        for key in keys:
            section.pop(key, None)


def for_observations(analysis: Analysis) -> Uses:
    """Generated data depend on the model at their truth; data from a file seldom do."""
    if analysis.is_asteroid:
        return Uses.model(analysis).without_walks().plus("seed")
    synthetic = analysis.observations.synthetic
    if synthetic:
        uses = Uses.model(analysis.pinned(synthetic.truth)).without_walks()
        return uses.plus("seed") if synthetic.noise else uses
    observer = analysis.observations.observer
    if observer and observer.follows_the_sun:
        return Uses.model(analysis).without_walks()
    # The copy that this makes is ours to change.
    uses = Uses.data(analysis).without("numerics", "nodes", "skin_depths", "crater_elements")
    for channel in uses.settings["observations"]["channels"].values():
        _remove(channel, "emissivity")
    return uses


def for_lookup(analysis: Analysis) -> Uses:
    """Its plan stands for the parameters, so that most changes of a prior leave it alone."""
    uses = Uses.sky(analysis).plus("ground")
    return Uses(uses.whole, uses.settings | {"lookup": analysis.lookup._asdict()})


def for_flux_parts(analysis: Analysis, geometry: str) -> Uses:
    """Its plan stands for the parameters, and the digest of the geometry for the user's files."""
    from thermassim.analysis.flux_plan import flux_plan

    uses = Uses(analysis.settings, {}).plus("name", "asteroid", "ground", "numerics")
    uses = uses.keeping("asteroid", "shape", "spin", "shadows", "jobs")
    plan = flux_plan(analysis).as_settings()
    return Uses(uses.whole, uses.settings | {"flux_plan": plan, "geometry": geometry})


def for_shadows(analysis: Analysis, geometry: str) -> Uses:
    uses = for_flux_parts(analysis, geometry).less("ground", "numerics").without("asteroid", "jobs")
    uses.settings["flux_plan"] |= {"spans": [], "fixed": {}, "rough": False}  # a copy, and ours
    return uses


def lookup_sees_data(analysis: Analysis) -> bool:
    """Whether the measurements shine on the lookup's profiles, or set its dates."""
    observed = analysis.site.surroundings == "observed"
    in_view = analysis.lookup.at.get("view_factor") != 0
    return (observed and in_view) or analysis.sky.needs_dates
