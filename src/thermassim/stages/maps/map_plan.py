"""A map's two tables, joined by name and cut into chunks."""

import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from thermassim.analysis.places import Place, read_places
from thermassim.analysis.resolved import Analysis
from thermassim.errors import ThermassimError
from thermassim.io.tables.rows import Rows, read_rows
from thermassim.stages.maps.map_part import COLUMNS, prepare_site
from thermassim.stages.prepare.checks import require_estimates
from thermassim.stages.prepare.numerics import numerical_error
from thermassim.stages.prepare.selection import NoRowsError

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

    def chunk(self, index: int) -> dict[str, Any]:
        return self.data_of(self.chunks[index])

    def data_of(self, places: list[Place]) -> dict[str, Any]:
        """As plain data: all that their job needs, and nothing that another site could change."""
        units = {name: read.unit for name, read in self.rows.channels.items()}
        return {"units": units, "sites": [self._site(place) for place in places]}

    def _site(self, place: Place) -> dict[str, Any]:
        number, rows = self.numbers.get(place.name, -1), {}
        for name, read in self.rows.channels.items():
            own = slice(*np.searchsorted(read.series.site, [number, number + 1]))
            if own.stop > own.start:
                rows[name] = [getattr(read.series, column)[own].tolist() for column in COLUMNS]
        return {"place": place, "rows": rows}

    def outline(self) -> dict[str, Any]:
        """What the merge needs: the order of the sites, and what there is to say of the tables."""
        names, warnings = [place.name for place in self.places], [*self.rows.warnings]
        for missing, words in (
            (self.numbers.keys() - {*names, ""}, "in the observations are not among the sites"),
            ({*names} - self.numbers.keys(), "of sites are not in the observations"),
        ):
            if missing:
                shown = ", ".join(f"{name!r:.60}" for name in sorted(missing)[:_NAMES_SHOWN])
                more = " and more" * (len(missing) > _NAMES_SHOWN)
                warnings.append(f"{len(missing):,} name(s) {words}: {shown}{more}.")
        notes = [
            f"{n}: {len(r.series):,} valid rows; {r.account}."
            for n, r in self.rows.channels.items()
        ]
        return {"names": names, "notes": self.rows.notes + notes, "warnings": warnings}


def plan_map(analysis: Analysis) -> MapPlan:
    require_estimates(analysis)
    (places, warnings), rows = read_places(analysis), read_rows(analysis.observations)
    rows.warnings.extend(warnings)
    # A power of two, which changes seldom as the table grows.
    enough = 2 ** math.ceil(math.log2(max(len(places) / _SITES_TO_A_JOB, 2)))
    jobs, chunks = analysis.sites.jobs or min(enough, _MOST_JOBS), dict[int, list[Place]]()
    for place in sorted(places, key=lambda place: place.name):
        chunks.setdefault(zlib.crc32(place.name.encode()) % jobs, []).append(place)
    return MapPlan(
        places, rows, dict(sorted(chunks.items())), {n: i for i, n in enumerate(rows.sites)}
    )


def try_sites(analysis: Analysis, plan: MapPlan, notes: list[str] | None = None) -> list[str]:
    """Warnings from one site that works, and a note on its timeline.

    A fault of all that are tried is the config's."""
    named = [place for place in plan.places if place.name in plan.numbers]
    if not named:
        raise analysis.fault("observations.site", " ".join(plan.outline()["warnings"]))
    tried = plan.data_of(named[:: -(-len(named) // _SITES_TRIED)])
    faults = []
    for site in tried["sites"]:
        try:
            own, observations = prepare_site(analysis, site, tried["units"], refined=True)
            if notes is not None and analysis.has_timeline:
                notes.append(f"Site {site['place'].name!r:.60}: {observations.lines('notes')[0]}")
            return [*numerical_error(own, observations)]
        except NoRowsError:
            continue
        except ThermassimError as error:
            faults.append(
                f"No site that was tried can be fitted. {site['place'].name!r:.60}: {error}"
            )
    if faults:
        raise ThermassimError(faults[0])
    return []
