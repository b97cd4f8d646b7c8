"""One chunk of a map. A site's numbers follow from the settings, its name and its own rows."""

import hashlib

import numpy as np

from thermassim.analysis.places import analysis_at
from thermassim.analysis.resolved import Analysis
from thermassim.data.observations import Observations
from thermassim.data.site_map import Map
from thermassim.data.sites import Chunk
from thermassim.errors import ThermassimError
from thermassim.inference.problem import Progress, silently
from thermassim.inference.sampler.one_site import sample_site
from thermassim.io.tables.rows import ChannelRows
from thermassim.io.tables.units import KELVIN
from thermassim.stages.maps.site_batches import Batches, why_one_by_one
from thermassim.stages.maps.site_records import Fits, Recorder
from thermassim.stages.prepare.assembly import assemble
from thermassim.stages.prepare.checks import require_possible
from thermassim.stages.prepare.problems import model_of, problem_of
from thermassim.stages.prepare.selection import Account, NoRowsError
from thermassim.stages.prepare.solver import site_solver


def fit_chunk(analysis: Analysis, chunk: Chunk, progress: Progress = silently) -> Map:
    sites = chunk.sites
    part = Map.blank(sites.names, analysis.parameters.labels, analysis.kept_members)
    part.latitude[:] = sites.latitude
    part.longitude[:] = sites.longitude
    recorder = Recorder(analysis, part)
    left = np.ones(len(sites), bool)
    if not why_one_by_one(analysis, sites.parameters):
        batches = Batches(analysis, chunk)
        recorder.leave_unfitted(np.flatnonzero(batches.without_rows), "no_rows")
        left &= ~batches.without_rows
        for some, fits in batches.fits():
            recorder.record(some, fits)
            left[some] = False
            progress(f"{left.size - left.sum()} of {left.size} sites")
    for done, site in enumerate(np.flatnonzero(left).tolist(), 1 + left.size - left.sum()):
        try:
            fits, flags = _fit_site(analysis, chunk, site)
            recorder.record(np.array([site]), fits, *flags)
        except NoRowsError:
            recorder.leave_unfitted(site, "no_rows")
        except (ThermassimError, np.linalg.LinAlgError) as error:
            recorder.leave_unfitted(site, "failed")
            part.failure[site] = str(error).removeprefix(f"{analysis.source}: ")
        progress(f"{done} of {left.size} sites")
    return part


def prepare_site(
    analysis: Analysis, chunk: Chunk, site: int, account: Account, refined: bool = False
) -> tuple[Analysis, Observations]:
    channels = chunk.rows_of(site)
    if not channels:
        raise NoRowsError
    own = analysis_at(analysis, chunk.sites.place(site))
    table = {}
    for name, rows in channels.items():
        coldest = rows.value.min()
        if chunk.units[name] == KELVIN and coldest <= 0:
            raise ThermassimError(f"{coldest:g} K is impossible. List it in `fill_values`.")
        table[name] = ChannelRows(rows, chunk.units[name], "")
    observations = assemble(own, table, account, refined)
    require_possible(own, observations)
    return own, observations


def _fit_site(analysis: Analysis, chunk: Chunk, site: int) -> tuple[Fits, list[str]]:
    """And its flags."""
    account = Account()
    own, observations = prepare_site(analysis, chunk, site, account)
    digest = hashlib.sha256(chunk.sites.names[site].encode()).digest()
    random = own.random_stream("map", *np.frombuffer(digest[:16], "<u4").tolist())
    model = model_of(own, observations)
    problem = problem_of(own, observations, model)
    members = own.count("smc.particles")
    run, accuracy = site_solver(own, problem, model).run(
        problem, lambda posed: sample_site(posed, members, random), lambda run: run.samples
    )
    fits = Fits(
        samples=run.samples[:, None],
        implied={label: x[None] for label, x in model.spot.implied(run.samples).items()},
        log_evidence=np.array([run.log_evidence]),
        chi_square=np.array([run.chi_square]),
        rows=np.array([round(problem.likelihood.rows.sum())]),
        evaluations=np.array([run.evaluations]),
        accuracy=np.array([accuracy]),
    )
    doubts = {"unconverged": not run.converged, "bad_angles": account.unplaced > 0}
    return fits, [word for word, holds in doubts.items() if holds]
