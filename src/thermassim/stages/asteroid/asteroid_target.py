"""A whole asteroid as the ``Target`` of a fit.

Most methods import the stage that they call, because start-up is most of a job's time and a job
needs only one stage.
"""

from collections.abc import Callable, Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, TypeVar

from thermassim.analysis.flux_plan import flux_plan
from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.data.asteroid_results import AsteroidPosterior
from thermassim.data.fluxes import Asteroid, TabulatedAsteroid
from thermassim.data.runs import Accuracy, SamplerRuns
from thermassim.errors import ThermassimError
from thermassim.inference.problem import Problem
from thermassim.io.results.asteroid_files import (
    ASTEROID,
    FLUX_TABLE,
    SIMULATED_ASTEROID,
    columns_over_rows,
)
from thermassim.stages.asteroid.flux_problem import asteroid_problem
from thermassim.wording import NEEDS_EMBREEX, NO_FILTER

if TYPE_CHECKING:
    from thermassim.stages.forward import ForwardRun

T = TypeVar("T")


class _TableRunner:
    """Runs a method once. The lookup table is made beforehand, and checked after pooling."""

    def run(
        self, problem: Problem, method: Callable[[Problem], T], posterior: Callable[[T], Array]
    ) -> tuple[T, Accuracy]:
        return method(problem), Accuracy()


class AsteroidTarget:
    """An unresolved body, seen by a telescope. ``Target`` describes the methods."""

    rules = "asteroid.smk"
    observations_layout = ASTEROID
    prepared_layout = FLUX_TABLE
    prepared_by = "flux_table"

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self.figures = ["spectrum", "light_curve", "shape"]

    def describe(self) -> dict[str, list[str]]:
        from thermassim.stages.asteroid.asteroid_checks import (
            asteroid_assumptions,
            exact_shape_warnings,
        )
        from thermassim.stages.asteroid.preparation import checked_asteroid, read_asteroid

        analysis = self._analysis
        body = [asteroid_assumptions(analysis)]
        if analysis.parameters.free:
            asteroid, plan = checked_asteroid(analysis), flux_plan(analysis)
            spans = [f"{span.name} from {span.lower:g} to {span.upper:g}" for span in plan.spans]
            over = f", over {' and '.join(spans)}" if spans else ""
            body.append(f"Its table of fluxes takes {len(plan.nodes):,} solution(s){over}.")
        else:
            asteroid = read_asteroid(analysis, "geometry")
            body.append("Nothing is estimated, so this config serves `thermassim simulate` only.")
        self._require_ray_tracer()
        epochs = asteroid.fluxes.exposures.epochs
        seen = (
            f"{len(epochs):,} epoch(s), {epochs.sun_distance.min():.3g} to "
            f"{epochs.sun_distance.max():.3g} au from the sun, at phase angles of "
            f"{epochs.phase_angle.min():.1f} to {epochs.phase_angle.max():.1f}°."
        )
        return {
            "Observations": [*asteroid.notes, seen],
            "Asteroid": body,
            "WARNING": [
                *asteroid.warnings,
                *(exact_shape_warnings(analysis) if analysis.parameters.free else ()),
            ],
        }

    def check(self) -> tuple[list[str], str]:
        from thermassim.stages.asteroid.preparation import checked_asteroid, geometry_digest

        asteroid = checked_asteroid(self._analysis)
        self._require_ray_tracer()
        return asteroid.warnings, geometry_digest(asteroid)

    def _require_ray_tracer(self) -> None:
        """Name the package that shadows need. Those that read files are missed on reading them."""
        source = self._analysis.asteroid
        if source.shadows and source.shape_file and not find_spec("embreex"):
            raise ThermassimError(NEEDS_EMBREEX)

    def require_filter(self) -> None:
        raise self._analysis.fault("asteroid", f"{NO_FILTER}: `sample_posterior`.")

    def read_observations(self) -> Asteroid:
        from thermassim.stages.asteroid.preparation import prepare_asteroid

        return prepare_asteroid(self._analysis)

    def prepare(self) -> TabulatedAsteroid:
        from thermassim.stages.asteroid.preparation import checked_asteroid, with_synthetic_fluxes
        from thermassim.stages.asteroid.shape_errors import with_shape_errors
        from thermassim.stages.asteroid.tabulation import tabulate

        analysis = self._analysis
        asteroid = with_synthetic_fluxes(analysis, checked_asteroid(analysis))
        return with_shape_errors(analysis, tabulate(analysis, asteroid))

    def problem(
        self, prepared: TabulatedAsteroid, evaluations: float | None = None
    ) -> tuple[Problem, _TableRunner]:
        return asteroid_problem(self._analysis, prepared), _TableRunner()

    def pool(self, prepared: TabulatedAsteroid, runs: SamplerRuns) -> AsteroidPosterior:
        from thermassim.stages.asteroid.asteroid_pooling import pool_asteroid

        return pool_asteroid(self._analysis, prepared, runs)

    def simulate(self, given: Mapping[str, float]) -> "ForwardRun":
        from thermassim.stages.asteroid.preparation import simulate_asteroid
        from thermassim.stages.forward import ForwardRun

        body = simulate_asteroid(self._analysis, given)
        columns: dict[str, Any] = dict(columns_over_rows(body))
        # The eight digits that other numbers get would round a Julian date to 2.4 hours.
        columns["jd"] = [f"{jd:.8f}" for jd in columns["jd"]]
        return ForwardRun(
            simulation=body,
            result=SIMULATED_ASTEROID.encode(body),
            columns=columns,
            surface_temperatures=body.temperature,
            warnings=body.fluxes.warnings,
        )
