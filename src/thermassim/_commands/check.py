"""thermassim check: validate an analysis and say what was read."""

import textwrap
from pathlib import Path

from thermassim._config.loading import load_config
from thermassim._config.priors import lookup_plan, priors_of
from thermassim._config.schema import Config
from thermassim._stages.checks import checked_observations
from thermassim._stages.forward import simulate_day
from thermassim.inference._priors import Prior
from thermassim.io._sources import clock
from thermassim.io._sun import read_sky
from thermassim.physics._sunlight import step_hours


def check(path: Path) -> None:
    config = load_config(path)
    if config.observations:
        observations = checked_observations(config)
        data, warnings = observations.lines("notes"), observations.lines("warnings")
    else:
        simulate_day(config, {})
        data, warnings = ["None, so this config serves `thermassim simulate` only."], []
    sections = {
        "Observations": data,
        "Site": [_site(config)],
        "Estimated": [
            f"{p.name}: {_prior(p, config._quantities[p.name].unit)}" for p in priors_of(config)
        ],
        "Fixed": [_fixed(config)],
        "Methods": _methods(config) if config.observations else [],
        "WARNING": warnings,
    }
    for title, lines in sections.items():
        if lines:
            print(title)
        for line in lines:
            print(textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="    "))
    print(f"{path} is valid.")


def _site(config: Config) -> str:
    lit = read_sky(config).solar_flux[:-1] > config.body.flux / 2
    hours = step_hours(lit.size)[:-1]
    before = lit[[-1, *range(lit.size - 1)]]
    rises, sets = (", ".join(map(clock, hours[edge])) for edge in (lit & ~before, before & ~lit))
    if rises:
        sun = f"Sunrise at about {rises}, sunset at {sets}."
    else:
        sun = (
            "The sun never sets (polar day)." if lit.any() else "The sun never rises (polar night)."
        )
    day = f"{config.body.flux:.4g} W/m2; a day of {config.body.day_length_hours:g} h"
    return f"{config.ground.model.capitalize()} ground; {day}. {sun}"


def _prior(prior: Prior, unit: str) -> str:
    shape = "log-uniform" if prior.log_uniform else "uniform"
    if prior.normal:
        shape = "normal, {:g} ± {:g} (1σ),".format(*prior.normal)
    return f"{shape} from {prior.lower:g} to {prior.upper:g} {'' if unit == '1' else unit}".strip()


def _fixed(config: Config) -> str:
    defaults = config._model_quantities.keys() - config.parameters.keys()
    return ", ".join(
        f"{name}={value:g}" + " (default)" * (name in defaults)
        for name, value in config._fixed.items()
    )


def _methods(config: Config) -> list[str]:
    size, smc, lookup = config.filter, config.smc, lookup_plan(config)
    return [
        f"Filter: {size.simulations} simulations of {size.members} members for {size.rotations} "
        f"rotations, from {len(lookup.points)} profiles over {lookup.parameter}.",
        f"Sampler: {smc.runs} runs of {smc.particles} particles."
        if smc.enabled
        else "Sampler: off.",
    ]
