"""thermassim check: validate an analysis and say what was read."""

from pathlib import Path

from thermassim.analysis.resolved import Analysis
from thermassim.clock import clock, step_hours
from thermassim.config.loading import load_analysis
from thermassim.inference.priors import Prior
from thermassim.io.ephemeris.daily_sun import read_day
from thermassim.io.tables.bands import describe_band, read_band
from thermassim.stages.fit.judgement import assumptions
from thermassim.stages.forward import simulate_day
from thermassim.stages.maps.map_plan import plan_map, try_sites
from thermassim.stages.prepare.checks import checked_observations
from thermassim.stages.prepare.numerics import numerical_error
from thermassim.stages.prepare.problems import sensors_of
from thermassim.wording import wrapped


def check(path: Path) -> None:
    analysis = load_analysis(path)
    if analysis.is_map:
        plan = plan_map(analysis)
        outline = plan.outline()
        data = outline["notes"]
        warnings = outline["warnings"] + try_sites(analysis, plan, data)
        data.append(f"{len(plan.places):,} sites, in {len(plan.chunks)} jobs.")
        for name, read in plan.rows.channels.items():
            band = read_band(analysis.observations.channels[name], read.unit)
            data += [f"{name}: {describe_band(band)}."] if band else []
    elif analysis.has_observations:
        observations = checked_observations(analysis)
        data, warnings = observations.lines("notes"), observations.lines("warnings")
        warnings += numerical_error(analysis, observations)
        data += [f"{s.name}: {describe_band(s.band)}." for s in sensors_of(observations) if s.band]
    else:
        day = simulate_day(analysis, {})[0]
        warnings = day.lines("warnings")
        data = ["None, so this config serves `thermassim simulate` only.", *day.lines("notes")]
    sections = {
        "Observations": data,
        "Site": [assumptions(analysis) if analysis.is_map else _site(analysis)],
        "Estimated": [
            f"{p.name}: {_prior(p, analysis.parameters.quantities[p.name].unit)}"
            for p in analysis.parameters.priors
        ],
        "Fixed": [] if analysis.is_map else [_fixed(analysis)],
        "Methods": _methods(analysis) if analysis.has_observations and not analysis.is_map else [],
        "WARNING": warnings,
    }
    for title, lines in sections.items():
        if lines:
            print(title)
        for line in lines:
            print(wrapped(line, "  "))
    print(f"{path} is valid.")


def _site(analysis: Analysis) -> str:
    if analysis.has_timeline:
        place = f"latitude {analysis.site.latitude:g}°, east longitude {analysis.site.longitude:g}°"
        where = "under the table's sun" if analysis.timeline.sun else f"at {place}"
        return f"{analysis.ground_model.capitalize()} ground {where}."
    lit = read_day(analysis.site).solar_flux[:-1] > analysis.site.flux / 2
    hours = step_hours(lit.size)[:-1]
    before = lit[[-1, *range(lit.size - 1)]]
    rises, sets = (", ".join(map(clock, hours[edge])) for edge in (lit & ~before, before & ~lit))
    if rises:
        sun = f"Sunrise at about {rises}, sunset at {sets}."
    else:
        sun = (
            "The sun never sets (polar day)." if lit.any() else "The sun never rises (polar night)."
        )
    day = f"{analysis.site.flux:.4g} W/m2; a day of {analysis.day_seconds / 3600:g} h"
    return f"{analysis.ground_model.capitalize()} ground; {day}. {sun}"


def _prior(prior: Prior, unit: str) -> str:
    shape = "log-uniform" if prior.log_uniform else "uniform"
    if prior.normal:
        shape = "normal, {:g} ± {:g} (1σ),".format(*prior.normal)
    return f"{shape} from {prior.lower:g} to {prior.upper:g} {'' if unit == '1' else unit}".strip()


def _fixed(analysis: Analysis) -> str:
    quantities = analysis.parameters.quantities
    return ", ".join(
        f"{name}={value:g}" + " (default)" * (value == quantities[name].default)
        for name, value in analysis.parameters.fixed_in_use.items()
    )


def _methods(analysis: Analysis) -> list[str]:
    size, smc, lookup = analysis.filter, analysis.settings["smc"], analysis.lookup
    count = analysis.count("filter.simulations")
    profiles = f"{len(lookup.points)} profiles over {lookup.parameter}"
    passes = f"for {size.rotations} rotations, from {profiles}"
    return [
        f"Filter: {count} simulations of {size.members} members "
        f"{'in one pass' if analysis.has_timeline else passes}.",
        f"Sampler: {smc['runs']} runs of {smc['particles']} particles."
        if smc["enabled"]
        else "Sampler: off.",
    ]
