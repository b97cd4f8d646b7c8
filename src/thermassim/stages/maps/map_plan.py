"""A map's two tables, joined by name and cut into chunks."""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from thermassim.analysis.places import Place, read_places
from thermassim.analysis.resolved import Analysis
from thermassim.data.site_map import Chunk, Outline, SiteRows
from thermassim.errors import ThermassimError
from thermassim.io.tables.rows import Rows, read_rows
from thermassim.stages.maps.map_part import prepare_site
from thermassim.stages.prepare.checks import require_estimates
from thermassim.stages.prepare.mirror_views import MIRROR_WARNING
from thermassim.stages.prepare.numerics import numerical_error
from thermassim.stages.prepare.problems import model_of, problem_of
from thermassim.stages.prepare.selection import Account, NoRowsError
from thermassim.stages.prepare.solver import site_solver

_FIELDS = ("hours", "value", "sigma", "shared_sigma", "utc", "azimuth", "elevation", "phase")
_SITES_TO_A_JOB, _MOST_JOBS = 400, 1024
_SITES_TRIED, _NAMES_SHOWN = 20, 8


@dataclass(frozen=True)
class MapPlan:
    places: list[Place]
    rows: Rows
    chunks: dict[int, list[Place]]
    """A site's chunk follows from its name, so that a new site moves no other."""
    numbers: dict[str, int]
    """Of the names in the table of observations."""

    def chunk(self, index: int) -> Chunk:
        return self.chunk_of(self.chunks[index])

    def chunk_of(self, places: list[Place]) -> Chunk:
        units = {name: read.unit for name, read in self.rows.channels.items()}
        return Chunk(units=units, sites=[self._site(place) for place in places])

    def _site(self, place: Place) -> SiteRows:
        number = self.numbers.get(place.name, -1)
        rows = {}
        for name, read in self.rows.channels.items():
            first, end = np.searchsorted(read.series.site, [number, number + 1])
            if end > first:
                own = read.series[first:end]
                rows[name] = {field: getattr(own, field).tolist() for field in _FIELDS}
        return SiteRows(
            name=place.name,
            latitude=place.latitude,
            longitude=place.longitude,
            parameters=place.parameters,
            rows=rows,
        )

    def outline(self) -> Outline:
        names = [place.name for place in self.places]
        observed = self.numbers.keys() - {""}
        warnings = list(self.rows.warnings)
        warnings += _unmatched(observed - set(names), "in the observations are not among the sites")
        warnings += _unmatched(set(names) - observed, "of sites are not in the observations")
        notes = list(self.rows.notes)
        for name, read in self.rows.channels.items():
            notes.append(f"{name}: {len(read.series):,} valid rows; {read.account}.")
        return Outline(names=names, notes=notes, warnings=warnings)


def _unmatched(names: set[str], words: str) -> list[str]:
    if not names:
        return []
    shown = ", ".join(f"{name!r:.60}" for name in sorted(names)[:_NAMES_SHOWN])
    more = " and more" if len(names) > _NAMES_SHOWN else ""
    return [f"{len(names):,} name(s) {words}: {shown}{more}."]


def plan_map(analysis: Analysis) -> MapPlan:
    require_estimates(analysis)
    places, notes, warnings = read_places(analysis)
    rows = read_rows(analysis.observations)
    rows.notes.extend(notes)
    rows.warnings.extend(warnings)
    observer = analysis.observations.observer
    if observer and observer.phase_angle and analysis.is_rough:
        rows.warnings.append(MIRROR_WARNING)
    # A power of two, which changes seldom as the table grows.
    enough = 2 ** math.ceil(math.log2(max(len(places) / _SITES_TO_A_JOB, 2)))
    jobs = analysis.sites.jobs or min(enough, _MOST_JOBS)
    chunks: dict[int, list[Place]] = {}
    for place in sorted(places, key=lambda place: place.name):
        chunks.setdefault(zlib.crc32(place.name.encode()) % jobs, []).append(place)
    numbers = {name: number for number, name in enumerate(rows.sites)}
    return MapPlan(places, rows, dict(sorted(chunks.items())), numbers)


def try_sites(analysis: Analysis, plan: MapPlan) -> Account:
    """Remarks on one site that works. A fault of all that are tried is the config's."""
    named = [place for place in plan.places if place.name in plan.numbers]
    if not named:
        raise analysis.fault("observations.site", " ".join(plan.outline()["warnings"]))
    tried = plan.chunk_of(named[:: math.ceil(len(named) / _SITES_TRIED)])
    faults = []
    for site in tried["sites"]:
        name = f"{site['name']!r:.60}"
        try:
            own, observations = prepare_site(
                analysis, site, tried["units"], Account(), refined=True
            )
            lighting = own.sky.over(observations.measured.valid.rows.utc)
            notes = [f"Site {name}: {note}" for note in lighting.notes]
            model = model_of(own, observations)
            solver = site_solver(own, problem_of(own, observations, model), model)
            notes.append(f"Site {name}: {solver.plan()}")
            return Account(notes, list(numerical_error(own, observations)))
        except NoRowsError:
            continue
        except ThermassimError as error:
            faults.append(f"No site that was tried can be fitted. {name}: {error}")
    if faults:
        raise ThermassimError(faults[0])
    return Account()
