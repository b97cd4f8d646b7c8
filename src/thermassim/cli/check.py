"""thermassim check: validate an analysis and say what was read."""

from pathlib import Path

from thermassim.analysis.resolved import Analysis
from thermassim.config.loading import load_analysis
from thermassim.inference.priors import Prior
from thermassim.io.tables.bands import describe_band, read_band
from thermassim.stages.fit.judgement import assumptions
from thermassim.stages.forward import simulate_day
from thermassim.stages.maps.map_plan import MapPlan
from thermassim.stages.maps.map_trial import try_sites, with_remarks
from thermassim.stages.prepare.checks import checked_observations
from thermassim.stages.prepare.numerics import numerical_error
from thermassim.stages.prepare.problems import model_of, problem_of
from thermassim.stages.prepare.selection import Account
from thermassim.stages.prepare.solver import sampler_solver
from thermassim.wording import FILTER, SAMPLER, wrapped


def check(path: Path) -> None:
    analysis = load_analysis(path)
    if analysis.is_map:
        account = _account_of_map(analysis)
        sections = {"Site": [assumptions(analysis)], "Estimated": _estimated(analysis)}
    elif analysis.is_asteroid:
        account, body = _account_of_asteroid(analysis)
        sections = {
            "Asteroid": body,
            "Estimated": _estimated(analysis),
            "Fixed": [_fixed(analysis)],
        }
    else:
        account = _account_of_site(analysis)
        sections = {
            "Site": [analysis.sky.describe(f"{analysis.ground_model.capitalize()} ground")],
            "Estimated": _estimated(analysis),
            "Fixed": [_fixed(analysis)],
            "Methods": _methods(analysis) if analysis.has_observations else [],
        }
    sections = {"Observations": account.notes, **sections, "WARNING": account.warnings}
    for title, lines in sections.items():
        if lines:
            print(title)
        for line in lines:
            print(wrapped(line, "  "))
    print(f"{path} is valid.")


def _account_of_map(analysis: Analysis) -> Account:
    with MapPlan(analysis) as plan:
        tried = try_sites(analysis, plan)
        outline = with_remarks(plan.outline(), tried)
        grid = " on a grid" if plan.is_on_a_grid else ""
        notes = [*outline.notes, f"{len(plan.sites):,} sites{grid}, in {len(plan.chunks)} jobs."]
        units = plan.chunk(plan.chunks[0]).units
    for name, unit in units.items():
        band = read_band(analysis.observations.channels[name], unit)
        if band:
            notes.append(f"{name}: {describe_band(band)}.")
    return Account(notes, outline.warnings)


def _account_of_asteroid(analysis: Analysis) -> tuple[Account, list[str]]:
    """And what is known of the body."""
    from thermassim.analysis.flux_plan import flux_plan
    from thermassim.stages.asteroid.pooled import asteroid_assumptions
    from thermassim.stages.asteroid.preparation import checked_asteroid, read_asteroid

    body = [asteroid_assumptions(analysis)]
    if analysis.parameters.free:
        asteroid, plan = checked_asteroid(analysis), flux_plan(analysis)
        spans = [f"{span.name} from {span.lower:g} to {span.upper:g}" for span in plan.spans]
        over = f", over {' and '.join(spans)}" if spans else ""
        body.append(f"Its table of fluxes takes {len(plan.nodes):,} solution(s){over}.")
    else:
        asteroid = read_asteroid(analysis, "geometry")
        body.append("Nothing is estimated, so this config serves `thermassim simulate` only.")
    epochs = asteroid.fluxes.exposures.epochs
    seen = (
        f"{len(epochs):,} epoch(s), {epochs.sun_distance.min():.3g} to "
        f"{epochs.sun_distance.max():.3g} au from the sun, at phase angles of "
        f"{epochs.phase_angle.min():.1f} to {epochs.phase_angle.max():.1f}°."
    )
    return Account([*asteroid.notes, seen], asteroid.warnings), body


def _account_of_site(analysis: Analysis) -> Account:
    if not analysis.has_observations:
        day = simulate_day(analysis, {})
        purpose = "None, so this config serves `thermassim simulate` only."
        return Account([purpose, *day.notes], day.warnings)
    observations = checked_observations(analysis)
    bands = [f"{s.name}: {describe_band(s.band)}." for s in observations.sensors if s.band]
    warnings = [*observations.warnings, *numerical_error(analysis, observations)]
    if SAMPLER not in analysis.methods:
        return Account([*observations.notes, *bands], warnings)
    model = model_of(analysis, observations)
    solver = sampler_solver(analysis, problem_of(analysis, observations, model), model)
    return Account([*observations.notes, *bands, solver.plan()], warnings)


def _estimated(analysis: Analysis) -> list[str]:
    quantities = analysis.parameters.quantities
    return [f"{p.name}: {_prior(p, quantities[p.name].unit)}" for p in analysis.parameters.priors]


def _prior(prior: Prior, unit: str) -> str:
    shape = "log-uniform" if prior.log_uniform else "uniform"
    if prior.normal:
        shape = "normal, {:g} ± {:g} (1σ),".format(*prior.normal)
    return f"{shape} from {prior.lower:g} to {prior.upper:g} {'' if unit == '1' else unit}".strip()


def _fixed(analysis: Analysis) -> str:
    values = []
    for name, value in analysis.parameters.fixed_in_use.items():
        origin = " (default)" if value == analysis.parameters.quantities[name].default else ""
        values.append(f"{name}={value:g}{origin}")
    return ", ".join(values)


def _methods(analysis: Analysis) -> list[str]:
    filtering, sampling = "off", "off"
    if FILTER in analysis.methods:
        size = analysis.filter
        passes = "in one pass"
        if analysis.sky.has_lookup:
            profiles = f"{len(analysis.lookup.points)} profiles over {analysis.lookup.parameter}"
            passes = f"for {size.rotations} rotations, from {profiles}"
        count = analysis.count("filter.simulations")
        filtering = f"{count} simulations of {size.members} members {passes}"
    if SAMPLER in analysis.methods:
        runs, particles = analysis.count("smc.runs"), analysis.count("smc.particles")
        sampling = f"{runs} runs of {particles} particles"
    return [f"Filter: {filtering}.", f"Sampler: {sampling}."]
