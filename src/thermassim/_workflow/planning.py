"""Which settings, files and source each stage depends on."""

import copy
from typing import Any

from thermassim._config.inputs import input_checksums, input_files
from thermassim._config.priors import lookup_plan
from thermassim._config.schema import Config
from thermassim._version import __version__
from thermassim._workflow.plan import Plan, Stage, digest
from thermassim._workflow.sources import source_digest

Settings = dict[str, Any]

_FILTER_ONLY = ("start", "random_walk", "boundary", "circular")


def make_plan(config: Config) -> Plan:
    config._require_observations()
    config._require_parameters({})
    checksums = input_checksums(config)
    stages = _stages(config, checksums)
    for name, stage in stages.items():
        needed = [(stages[need].fingerprint, stages[need].jobs) for need in stage.needs]
        stage.checksums = checksums if stage.needs else stage.checksums
        own = stage.settings, stage.arguments, stage.checksums, __version__, source_digest(name)
        stage.fingerprint = digest([own, needed])
    return Plan(config.name, config.seed, config._source, str(config._folder), stages)


def _stages(config: Config, checksums: dict[str, str]) -> dict[str, Stage]:
    """In an order in which each follows those it needs."""
    whole = config._settings()
    model = _without(whole, "lookup", "filter", "smc", "derived", "calibration", "sweep")
    model["observations"].pop("credit", None)
    posterior = _without_filter_settings(model)
    filtering = model | {"lookup": whole["lookup"], "filter": whole["filter"]}
    one_filter = model | {"filter": _without(whole["filter"], "simulations")}
    particles = {"smc": {"particles": config.smc.particles}}
    calibrating = filtering | particles | {"calibration": whole["calibration"]}
    sweeping = _without(posterior, "seed") | {"sweep": whole["sweep"]}
    methods = ["merge", "smc"] if config.smc.enabled else ["merge"]
    prepared = ["observations", "lookup"]
    return {
        "observations": Stage(_for_observations(config, posterior), checksums=checksums),
        "lookup": _lookup(config, posterior, checksums),
        "simulation": Stage(one_filter, prepared, config.filter.simulations),
        "merge": Stage(filtering, ["observations", "simulation"]),
        "smc_run": Stage(posterior | particles, ["observations"], config.smc.runs),
        "smc": Stage(
            posterior | {"smc": _without(whole["smc"], "enabled")}, ["observations", "smc_run"]
        ),
        "summary": Stage(posterior, ["observations", *methods]),
        "derived": Stage(posterior | {"derived": whole["derived"]}, methods),
        "figures": Stage(posterior, methods),
        "report": Stage(
            _without(whole, "calibration", "sweep"),
            ["observations", *methods, "summary", "derived", "figures"],
        ),
        "calibration_part": Stage(
            calibrating, prepared, min(config.calibration.jobs, config.calibration.truths)
        ),
        "calibration": Stage(calibrating, ["calibration_part"]),
        "sweep_part": Stage(sweeping, ["observations"], config.sweep.jobs),
        "sweep": Stage(sweeping, ["sweep_part"]),
    }


def _without(settings: Settings, *keys: str) -> Settings:
    return copy.deepcopy({key: value for key, value in settings.items() if key not in keys})


def _without_filter_settings(model: Settings) -> Settings:
    settings = _without(model)
    channels = settings["observations"]["channels"].values()
    for parameter in [*settings["parameters"].values(), *(c.get("emissivity") for c in channels)]:
        for key in _FILTER_ONLY if isinstance(parameter, dict) else ():
            parameter.pop(key, None)
    return settings


def _for_observations(config: Config, posterior: Settings) -> Settings:
    synthetic = config._require_observations().synthetic
    if synthetic:
        settings = _without(posterior) if synthetic.noise else _without(posterior, "seed")
        truth = config._fixed | synthetic.truth
        settings["parameters"] = {name: truth[name] for name in config._model_quantities}
        return settings
    settings = _without(posterior, "seed", "ground", "parameters")
    settings["numerics"] = {"steps_per_rotation": config.numerics.steps_per_rotation}
    for channel in settings["observations"]["channels"].values():
        channel.pop("emissivity", None)
    return settings


def _lookup(config: Config, posterior: Settings, checksums: dict[str, str]) -> Stage:
    """It reads the measurements only when the surroundings shine on its profiles."""
    plan = lookup_plan(config)
    settings = _without(posterior, "seed", "parameters", "observations")
    if config.site.surroundings == "observed" and plan.at.get("view_factor") != 0:
        settings["observations"] = _for_observations(config, posterior)["observations"]
        return Stage(settings, checksums=checksums, arguments=[*plan])
    settings["site"]["surroundings"] = "surface"
    site_tables = [table for keys, table in config._tables().items() if keys[0] == "site"]
    own = {name: checksums[name] for name in input_files(config, site_tables)}
    return Stage(settings, checksums=own, arguments=[*plan])
