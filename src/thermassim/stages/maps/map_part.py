"""One chunk of a map. A site's numbers follow from the settings, its name and its own rows."""

import hashlib
from collections.abc import Mapping

import numpy as np

from thermassim.analysis.places import Place, analysis_at
from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.data.measurements import Measurements
from thermassim.data.observations import Observations
from thermassim.data.site_map import Chunk, Map, SiteRows
from thermassim.errors import ThermassimError
from thermassim.inference.diagnostics import HARDLY_NARROWER, narrowing
from thermassim.inference.noise.residuals import bad_fit
from thermassim.inference.priors import Prior
from thermassim.inference.problem import Progress, silently
from thermassim.inference.sampler.one_site import sample_site
from thermassim.inference.statistics import lobes
from thermassim.io.tables.rows import ChannelRows
from thermassim.io.tables.units import KELVIN
from thermassim.physics.quantities import NOISE
from thermassim.stages.fit.judgement import judge_bound
from thermassim.stages.prepare.assembly import assemble
from thermassim.stages.prepare.checks import require_possible
from thermassim.stages.prepare.problems import model_of, problem_of
from thermassim.stages.prepare.selection import Account, NoRowsError
from thermassim.stages.prepare.solver import site_solver

_PRIOR_DRAWS = 200


def fit_chunk(analysis: Analysis, chunk: Chunk, progress: Progress = silently) -> Map:
    sites = chunk["sites"]
    names = [site["name"] for site in sites]
    part = Map.blank(names, analysis.parameters.labels, analysis.count("smc.particles"))
    spread = {prior.name: prior.evenly_spread(_PRIOR_DRAWS) for prior in analysis.parameters.priors}
    for row, site in enumerate(sites):
        part.latitude[row] = site["latitude"]
        part.longitude[row] = site["longitude"]
        try:
            account = Account()
            own, observations = prepare_site(analysis, site, chunk["units"], account)
            _fit_site(part, row, own, observations, spread, account)
        except NoRowsError:
            _flag(part, row, ["no_rows"], {})
        except (ThermassimError, np.linalg.LinAlgError) as error:
            _flag(part, row, ["failed"], {})
            part.failure[row] = str(error).removeprefix(f"{analysis.source}: ")
        progress(f"{row + 1} of {len(sites)} sites")
    return part


def prepare_site(
    analysis: Analysis,
    site: SiteRows,
    units: Mapping[str, str],
    account: Account,
    refined: bool = False,
) -> tuple[Analysis, Observations]:
    if not site["rows"]:
        raise NoRowsError
    place = Place(site["name"], site["latitude"], site["longitude"], site["parameters"])
    own = analysis_at(analysis, place)
    table = {}
    for name, columns in site["rows"].items():
        more = {field: np.array(values) for field, values in columns.items()}
        required = [more.pop(field) for field in ("hours", "value", "sigma", "shared_sigma")]
        rows = Measurements.of(*required, **more)
        coldest = rows.value.min()
        if units[name] == KELVIN and coldest <= 0:
            raise ThermassimError(f"{coldest:g} K is impossible. List it in `fill_values`.")
        table[name] = ChannelRows(rows, units[name], "")
    observations = assemble(own, table, account, refined)
    require_possible(own, observations)
    return own, observations


def _fit_site(
    part: Map,
    row: int,
    analysis: Analysis,
    observations: Observations,
    spread: Mapping[str, Array],
    account: Account,
) -> None:
    digest = hashlib.sha256(part.names[row].encode()).digest()
    random = analysis.random_stream("map", *np.frombuffer(digest[:16], "<u4").tolist())
    model = model_of(analysis, observations)
    problem = problem_of(analysis, observations, model)
    run, accuracy = site_solver(analysis, problem, model).run(
        problem, lambda posed: sample_site(posed, part.members, random), lambda run: run.samples
    )
    chi_square = run.chi_square
    rows = round(problem.likelihood.rows.sum())
    doubts = {}
    for prior, values in zip(problem.priors, run.samples, strict=True):
        part.parameters[prior.name].store(row, values)
        doubts[prior.name] = _doubts(analysis, prior, values, spread[prior.name])
    for label, values in model.spot.implied(run.samples).items():
        part.implied_layer(label).store(row, values)
    of_site = []
    if any(bad_fit(chi_square, rows, ())):
        of_site.append("bad_fit")
    if not run.converged:
        of_site.append("unconverged")
    if account.unplaced:
        of_site.append("bad_angles")
    _flag(part, row, of_site, doubts)
    part.chi_square[row] = chi_square
    part.rows[row] = rows
    part.accuracy[row] = accuracy
    part.log_evidence[row] = run.log_evidence
    part.evaluations[row] = run.evaluations


def _doubts(analysis: Analysis, prior: Prior, values: Array, spread: Array) -> list[str]:
    doubts = []
    if any(judge_bound(analysis, prior, values)):
        doubts.append("on_bound")
    if prior.name in NOISE:
        return doubts
    ratio, moved = narrowing(values, spread, prior.period)
    if ratio >= HARDLY_NARROWER and not moved:
        doubts.append("unconstrained")
    if len(lobes(values, prior.period)) > 1:
        doubts.append("lobes")
    return doubts


def _flag(part: Map, row: int, of_site: list[str], by_parameter: Mapping[str, list[str]]) -> None:
    every = list(of_site)
    for name, flags in part.parameter_flags.items():
        own = by_parameter.get(name, [])
        flags[row] = " ".join(of_site + own)
        every += own
    part.flags[row] = " ".join(dict.fromkeys(every))
