"""A spot on a surface as the ``Target`` of a fit.

Most methods import the stage that they call, because start-up is most of a job's time and a job
needs only one stage.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from thermassim.analysis.resolved import Analysis
from thermassim.data.observations import Observations
from thermassim.data.posterior import Posterior
from thermassim.data.runs import SamplerRuns
from thermassim.inference.problem import Problem
from thermassim.io.results.posterior_files import SIMULATED, columns_over_time
from thermassim.io.results.spot_files import OBSERVATIONS
from thermassim.stages.prepare.problems import model_of, problem_of
from thermassim.stages.prepare.solver import Solver, sampler_solver
from thermassim.wording import FILTER, SAMPLER

if TYPE_CHECKING:
    from thermassim.stages.forward import ForwardRun


class SpotTarget:
    """One facet, seen by a lander or an orbiter. ``Target`` describes the methods."""

    rules = "filter.smk"
    observations_layout = prepared_layout = OBSERVATIONS
    prepared_by = "observations"

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self.figures = ["day", "depth_time"]

    def describe(self) -> dict[str, list[str]]:
        analysis = self._analysis
        notes, warnings = self._describe_observations()
        return {
            "Observations": notes,
            "Site": [analysis.sky.describe(f"{analysis.ground_model.capitalize()} ground")],
            "Methods": self._describe_methods() if analysis.has_observations else [],
            "WARNING": warnings,
        }

    def check(self) -> tuple[list[str], str]:
        from thermassim.stages.prepare.checks import check_whole_analysis

        return check_whole_analysis(self._analysis), ""

    def require_filter(self) -> None:
        """Do nothing, because the ensemble filter can fit every spot."""

    def read_observations(self) -> Observations:
        from thermassim.stages.prepare.assembly import prepare_observations

        return prepare_observations(self._analysis)

    def prepare(self) -> Observations:
        from thermassim.stages.prepare.checks import checked_observations

        return checked_observations(self._analysis)

    def problem(
        self, prepared: Observations, evaluations: float | None = None
    ) -> tuple[Problem, Solver]:
        model = model_of(self._analysis, prepared)
        problem = problem_of(self._analysis, prepared, model)
        if evaluations is None:
            return problem, sampler_solver(self._analysis, problem, model)
        return problem, Solver(self._analysis, problem, model, evaluations)

    def pool(self, prepared: Observations, runs: SamplerRuns) -> Posterior:
        from thermassim.stages.fit.pooling import pool

        return pool(self._analysis, prepared, runs)

    def simulate(self, given: Mapping[str, float]) -> "ForwardRun":
        from thermassim.stages.forward import ForwardRun, simulate_day

        day = simulate_day(self._analysis, given)
        return ForwardRun(
            simulation=day,
            result=SIMULATED.encode(day),
            columns=columns_over_time(day),
            surface_temperatures=day.surface_temperature,
            warnings=day.warnings,
        )

    def _describe_observations(self) -> tuple[list[str], list[str]]:
        """Return the notes and the warnings on the measurements."""
        from thermassim.io.tables.bands import describe_band
        from thermassim.stages.forward import simulate_day
        from thermassim.stages.prepare.numerics import numerical_error_warnings

        analysis = self._analysis
        if not analysis.has_observations:
            day = simulate_day(analysis, {})
            purpose = "None, so this config serves `thermassim simulate` only."
            return [purpose, *day.notes], day.warnings
        observations = self.prepare()
        notes = list(observations.notes)
        notes += [f"{s.name}: {describe_band(s.band)}." for s in observations.sensors if s.band]
        warnings = [*observations.warnings, *numerical_error_warnings(analysis, observations)]
        if SAMPLER in analysis.methods:
            _, solver = self.problem(observations)
            notes.append(solver.plan())
        return notes, warnings

    def _describe_methods(self) -> list[str]:
        analysis = self._analysis
        filtering, sampling = "off", "off"
        if FILTER in analysis.methods:
            size = analysis.filter
            passes = "in one pass"
            if analysis.sky.has_lookup:
                lookup = analysis.lookup
                profiles = f"{len(lookup.points)} profiles over {lookup.parameter}"
                passes = f"for {size.rotations} rotations, from {profiles}"
            count = analysis.count("filter.simulations")
            filtering = f"{count} simulations of {size.members} members {passes}"
        if SAMPLER in analysis.methods:
            runs, particles = analysis.count("smc.runs"), analysis.count("smc.particles")
            sampling = f"{runs} runs of {particles} particles"
        return [f"Filter: {filtering}.", f"Sampler: {sampling}."]
