"""A few sites are tried before any is fitted, since a fault of them all is the config's."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.data.sites import Chunk, Outline
from thermassim.errors import ThermassimError
from thermassim.stages.maps.map_part import prepare_site
from thermassim.stages.maps.map_plan import MapPlan
from thermassim.stages.maps.site_batches import why_one_by_one
from thermassim.stages.prepare.numerics import numerical_error
from thermassim.stages.prepare.problems import model_of, problem_of
from thermassim.stages.prepare.selection import Account, NoRowsError
from thermassim.stages.prepare.solver import site_solver

_SITES_TRIED = 20


def try_sites(analysis: Analysis, plan: MapPlan) -> Account:
    """Remarks on one site that works."""
    faults, tried = [], 0
    for chunk, site in itertools.islice(_candidates(plan), _SITES_TRIED):
        name = f"{chunk.sites.names[site]!r:.60}"
        tried += 1
        try:
            return _remarks(analysis, chunk, site, name)
        except NoRowsError:
            continue
        except ThermassimError as error:
            faults.append(f"No site that was tried can be fitted. {name}: {error}")
    if not tried:
        raise analysis.fault("observations.site", " ".join(plan.unmatched()))
    if faults:
        raise ThermassimError(faults[0])
    return Account()


def with_remarks(outline: Outline, tried: Account) -> Outline:
    notes, warnings = outline.notes + tried.notes, outline.warnings + tried.warnings
    return replace(outline, notes=notes, warnings=warnings)


def _candidates(plan: MapPlan) -> Iterator[tuple[Chunk, int]]:
    """Sites with rows, from all through each chunk. Those without blanks are preferred."""
    for index in plan.chunks:
        chunk = plan.chunk(index)
        sites = np.unique(np.concatenate([rows.site for rows in chunk.rows.values()])).astype(int)
        blanks = sum(
            np.isnan(values[sites]).astype(int) for values in chunk.sites.parameters.values()
        )
        if sites.size and chunk.sites.parameters:
            sites = sites[blanks == np.min(blanks)]
        for site in sites[:: max(1, math.ceil(sites.size / _SITES_TRIED))].tolist():
            yield chunk, site


def _remarks(analysis: Analysis, chunk: Chunk, site: int, name: str) -> Account:
    own, observations = prepare_site(analysis, chunk, site, Account(), refined=True)
    lighting = own.sky.over(observations.measured.valid.rows.utc)
    notes = [f"Site {name}: {note}" for note in lighting.notes]
    if reason := why_one_by_one(analysis, analysis.sites.fixes):
        model = model_of(own, observations)
        solver = site_solver(own, problem_of(own, observations, model), model)
        notes += [f"Sites are fitted one by one: {reason}.", f"Site {name}: {solver.plan()}"]
    else:
        notes.append("Sites are fitted in batches, from interpolated predictions.")
    return Account(notes, list(numerical_error(own, observations)))
