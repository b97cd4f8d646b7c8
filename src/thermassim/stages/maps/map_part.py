"""One chunk of a map. A site's numbers follow from the settings, its name and its own rows."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from thermassim.analysis.places import Place, analysis_at
from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.data.measurements import Measurements
from thermassim.errors import ThermassimError
from thermassim.inference.diagnostics import HARDLY_NARROWER, narrowing
from thermassim.inference.noise.residuals import bad_fit
from thermassim.inference.problem import Progress, silently
from thermassim.inference.sampler.tempering import sample_few
from thermassim.inference.statistics import STATISTICS, lobes, summarise
from thermassim.io.results.result import Result
from thermassim.io.tables.rows import ChannelRows
from thermassim.io.tables.units import KELVIN
from thermassim.physics.quantities import NOISE
from thermassim.stages.fit.judgement import judge_bound
from thermassim.stages.prepare.assembly import assemble
from thermassim.stages.prepare.checks import require_possible
from thermassim.stages.prepare.problems import model_of, problem_of
from thermassim.stages.prepare.selection import Account, NoRowsError

COLUMNS = ("hours", "value", "sigma", "shared_sigma", "utc", "azimuth", "elevation")
_PRIOR_DRAWS = 200


def prepare_site(
    analysis: Analysis, site: Mapping[str, Any], units: Mapping[str, str], refined: bool = False
) -> tuple[Analysis, Result]:
    if not site["rows"]:
        raise NoRowsError
    own, table = analysis_at(analysis, Place(*site["place"])), {}
    for name, columns in site["rows"].items():
        values = np.array(columns)
        rows = Measurements.of(*values[:4], **dict(zip(COLUMNS[4:], values[4:], strict=True)))
        if units[name] == KELVIN and rows.value.min() <= 0:
            raise ThermassimError(
                f"{rows.value.min():g} K is impossible. List it in `fill_values`."
            )
        table[name] = ChannelRows(rows, units[name], "")
    observations = assemble(own, table, Account(), refined)
    require_possible(own, observations)
    return own, observations


class _Chunk:
    def __init__(self, analysis: Analysis, sites: int) -> None:
        self._analysis, self._particles = analysis, analysis.count("smc.particles")
        self._spread = [prior.evenly_spread(_PRIOR_DRAWS) for prior in analysis.parameters.priors]
        self._shape = sites, self._particles
        self.result = Result(attrs={"title": "One chunk of a map"})
        for name, label in (
            ("chi_square", "least misfit among the members"),
            ("log_evidence", "natural log of the evidence"),
        ):
            self.result.add(name, "site", np.full(sites, np.nan), label, "1", gaps=True)
        for name, label in (("rows", "values fitted"), ("evaluations", "solutions computed")):
            self.result.add(name, "site", np.zeros(sites, np.int32), label, "1")
        texts = {"flags": "what to distrust", "failure": "why there is no fit"}
        for name in analysis.parameters.free:
            self._add_quantity(name, *analysis.parameters.described(name))
            texts[f"{name}_flags"] = f"what to distrust in {name}"
        for name, label in texts.items():
            self.result.add(name, "site", np.full(sites, "", object), label, None)

    def _add_quantity(self, name: str, label: str, unit: str) -> None:
        members, numbers = (
            np.full(self._shape, np.nan, np.float32),
            (self._shape[0], len(STATISTICS)),
        )
        self.result.add(name, "site member", members, label, unit, gaps=True)
        self.result.add(
            f"{name}_summary", "site statistic", np.full(numbers, np.nan), label, unit, gaps=True
        )

    def _store(self, row: int, name: str, values: Array, period: float | None = None) -> None:
        self.result[name][row] = values
        self.result[f"{name}_summary"][row] = [*summarise(values, period).values()]

    def flag(self, row: int, words: list[str], own: Mapping[str, list[str]]) -> None:
        every = dict.fromkeys(word for each in (words, *own.values()) for word in each)
        self.result["flags"][row] = " ".join(every)
        for name in self._analysis.parameters.free:
            self.result[f"{name}_flags"][row] = " ".join([*words, *own.get(name, [])])

    def fit(self, row: int, name: str, analysis: Analysis, observations: Result) -> None:
        key = np.frombuffer(hashlib.sha256(name.encode()).digest()[:16], "<u4").tolist()
        model = model_of(analysis, observations)
        problem = problem_of(analysis, observations, model)
        run = sample_few(problem, self._particles, analysis.random_stream("map", *key))
        best, own = run.best[:, None], {}
        chi_square = problem.likelihood.chi_square(model.predict(best), problem.noise(best))[0]
        rows = round(problem.likelihood.rows.sum())
        for prior, values, spread in zip(problem.priors, run.samples, self._spread, strict=True):
            self._store(row, prior.name, values, prior.period)
            ratio, moved = narrowing(values, spread, prior.period)
            doubts = {"on_bound": any(judge_bound(analysis, prior, values))}
            if prior.name not in NOISE:
                doubts["unconstrained"] = ratio >= HARDLY_NARROWER and not moved
                doubts["lobes"] = len(lobes(values, prior.period)) > 1
            own[prior.name] = [word for word, holds in doubts.items() if holds]
        for implied, (quantity, values) in model.spot.implied(
            model.spot.parameters(run.samples)
        ).items():
            if implied not in self.result.variables:
                self._add_quantity(implied, quantity.label, quantity.unit)
            self._store(row, implied, values)
        self.flag(row, ["bad_fit"] * any(bad_fit(chi_square, rows, ())), own)
        numbers = {"chi_square": chi_square, "rows": rows, "log_evidence": run.log_evidence}
        for variable, value in (numbers | {"evaluations": run.evaluations}).items():
            self.result[variable][row] = value


def fit_chunk(analysis: Analysis, data: Mapping[str, Any], progress: Progress = silently) -> Result:
    sites = data["sites"]
    chunk, places = _Chunk(analysis, len(sites)), [Place(*site["place"]) for site in sites]
    for row, (site, place) in enumerate(zip(sites, places, strict=True)):
        try:
            chunk.fit(row, place.name, *prepare_site(analysis, site, data["units"]))
        except NoRowsError:
            chunk.flag(row, ["no_rows"], {})
        except (ThermassimError, np.linalg.LinAlgError) as error:
            chunk.flag(row, ["failed"], {})
            chunk.result["failure"][row] = str(error).removeprefix(f"{analysis.source}: ")
        progress(f"{row + 1} of {len(sites)} sites")
    names, latitude, longitude, _ = zip(*places, strict=True)
    chunk.result.add("site", "site", np.array(names, object), "name of the site", None)
    chunk.result.add("latitude", "site", latitude, "latitude", "degree", gaps=True)
    chunk.result.add("longitude", "site", longitude, "east longitude", "degree", gaps=True)
    return chunk.result


JOB = fit_chunk
