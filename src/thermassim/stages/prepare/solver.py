"""Decide whether a fit uses an interpolated model or direct solutions, and verify the choice.

An interpolant is used if it is expected to save time. After the fit it is compared with direct
solutions at samples of the posterior. If it fails, the fit is repeated with more nodes and, as a
last resort, with direct solutions. A map's batches make the same check, with ``points_to_check``
and ``check_interpolation``.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array, Mask
from thermassim.data.runs import Accuracy
from thermassim.inference.noise.likelihood import Likelihood, Noise
from thermassim.inference.problem import Problem
from thermassim.inference.statistics import evenly_spaced
from thermassim.model.chebyshev import doubled
from thermassim.model.interpolant import Interpolant
from thermassim.model.observed_spot import ObservedSpot
from thermassim.model.spot_surrogate import choose_parametrisation

T = TypeVar("T")

MAX_INTERPOLATION_ERROR = 0.1
"""The largest acceptable interpolation error of any row, in units of its σ."""
_MAX_LOG_LIKELIHOOD_ERROR = 0.1
_MIN_SAVING_PER_NODE = 4  # Each node must save this many direct solutions to be worth solving.
_MAX_NODES, _MAX_ALONG_AN_AXIS, _MAX_VALUES = 30_000, 97, 50_000_000
_MAX_BEFORE_A_CHECK = 25  # An axis with this many nodes is refined only if a check fails.
_MAX_REFINEMENTS = 3
# This many posterior samples are solved directly as a check. Eight fill one SIMD vector of the
# kernels. A site of a map that is fitted on its own gets fewer.
_CHECKS, _CHECKS_AT_A_SITE = 8, 4
_PROBES = 24  # The truncation error is estimated at this many points of the prior.
_NANOSECONDS_PER_TERM = 0.3  # One term of a Chebyshev series costs about this much to add.
_EVALUATIONS_PER_PARTICLE = 10
_EVALUATIONS_OF_CUBATURE = (600, 1300, 5000)  # These are for one, two and three parameters.


def points_to_check(samples: Array, count: int = _CHECKS) -> Array:
    """Choose the ``count`` posterior samples that are solved directly, (parameters, count).

    They are the extremes of the first parameters, and evenly spaced others. ``samples`` has the
    shape (parameters, members). For a batch, both arrays have an axis of sites in the middle.
    """
    leading = samples[: count // 2 - 1]
    extremes = np.concatenate([leading.argmin(axis=-1), leading.argmax(axis=-1)]).T
    others = evenly_spaced(samples.shape[-1], count - extremes.shape[-1])
    chosen = np.hstack([extremes, np.tile(others, (*samples.shape[1:-1], 1))])
    return np.take_along_axis(samples, chosen[None], axis=-1)


@np.errstate(invalid="ignore")
def check_interpolation(
    likelihood: Likelihood, noise: Noise, direct: Array, interpolated: Array
) -> tuple[Array, Array, Mask]:
    """Compare interpolated with direct predictions, each (observations, members).

    The results are the largest error of a row in units of its σ, the largest error of the log
    likelihood, and whether both are acceptable. For a batch, all arrays have a leading axis of
    sites. With n rows, every member must satisfy

        |interpolated − direct| < 0.1 σ    and    |Δ ln L| ≤ 0.1 + 0.001 max(χ² − 4n, 0).

    The last term allows for fits so bad that a tiny error changes χ² greatly. The two predictions
    must also agree on where the model has no solution.
    """
    deviation = np.abs(interpolated - direct) / likelihood.sigma_of_one_row(noise)
    deviation[np.isnan(deviation)] = 0
    deviation[np.isnan(direct) != np.isnan(interpolated)] = np.inf
    error = deviation.max(axis=(-2, -1))

    chi_square, log_likelihood = likelihood.scores(direct, noise)
    shift = np.abs(likelihood.log_density(interpolated, noise) - log_likelihood)
    shift[~np.isfinite(log_likelihood)] = 0
    excess = (chi_square - 4 * likelihood.rows.sum(axis=-1, keepdims=True)).clip(0)
    negligible = (shift <= _MAX_LOG_LIKELIHOOD_ERROR + 1e-3 * excess).all(axis=-1)
    return error, shift.max(axis=-1), negligible & (error < MAX_INTERPOLATION_ERROR)


class Solver:
    """Runs an inference method on an interpolated model if that is cheaper and accurate enough.

    One solver serves one model and one set of priors. It keeps its interpolants, so it can be
    reused for other data with the same errors.
    """

    def __init__(
        self,
        analysis: Analysis,
        problem: Problem,
        model: ObservedSpot,
        evaluations: float,
        checks: int = _CHECKS,
    ) -> None:
        """Build the first interpolant, if `numerics.interpolate` and the cost allow it.

        ``evaluations`` estimates how many predictions the method will ask for, and ``checks`` is
        the number of posterior samples that are solved directly.
        """
        mode = analysis.settings["numerics"]["interpolate"]
        self._checks = checks
        self._by_cost = mode == "auto"
        self._max_nodes = min(
            evaluations / _MIN_SAVING_PER_NODE if self._by_cost else np.inf, _MAX_NODES
        )
        self._refined: dict[tuple[tuple[int, ...], int], Interpolant | None] = {}
        self._initial: Interpolant | None = None
        self._why_direct = "`numerics.interpolate` is false"
        if mode is not False:
            self._initial = self._build(problem, model)
        if self._initial:
            self._why_direct = "interpolation was measured, and is not accurate enough"

    def run(
        self, problem: Problem, method: Callable[[Problem], T], posterior: Callable[[T], Array]
    ) -> tuple[T, Accuracy]:
        """Run ``method``, and return its result and the measured accuracy of the interpolation.

        ``posterior`` extracts samples, (parameters, members), from the result. While the check at
        those samples fails, the method is run again with a finer interpolant, and finally without
        one.
        """
        interpolant = self._initial
        for _ in range(1 + _MAX_REFINEMENTS):
            if interpolant is None:
                break
            result = method(replace(problem, model=interpolant))
            points = points_to_check(posterior(result), self._checks)
            accuracy, passes = _measure_accuracy(problem, interpolant, points)
            if passes:
                return result, accuracy
            truncation = _truncation_by_axis(problem, interpolant, points)
            interpolant = self._refine(interpolant, truncation >= truncation.max(initial=0) / 3)
        return method(problem), Accuracy()

    def plan(self) -> str:
        """Return a sentence that tells the user how predictions will be made."""
        return self.account(None if self._initial else Accuracy())

    def account(self, accuracy: Accuracy | None) -> str:
        """Return a sentence on how predictions were made or, without ``accuracy``, will be made."""
        if self._initial is None or (accuracy is not None and not accuracy.nodes):
            return f"Every sample is solved directly: {self._why_direct}."
        nodes = accuracy.nodes if accuracy else self._initial.nodes
        names = " and ".join(axis.name for axis in self._initial.axes)
        along = f" over {names}" if names else ""
        made = f"Predictions are interpolated from {nodes:,} solution(s){along}"
        if accuracy is None:
            return f"{made}, and checked against direct ones at the posterior."
        return f"{made}. At the posterior {accuracy}."

    def _build(self, problem: Problem, model: ObservedSpot) -> Interpolant | None:
        """Build an interpolant and refine it over the prior, or note why there can be none."""
        parametrisation = choose_parametrisation(model, problem.priors)
        if isinstance(parametrisation, str):
            self._why_direct = parametrisation
            return None
        size = 7 if len(parametrisation.axes) <= 2 else 5
        self._why_direct = "interpolation would need too many solutions to pay"
        if size ** len(parametrisation.axes) > self._max_nodes:
            if not self._by_cost:
                self._why_direct = f"interpolation would need over {_MAX_NODES:,} solutions"
            return None
        interpolant = Interpolant.of(parametrisation, size)
        if interpolant is None:
            self._why_direct = "the model has no answer in parts of the prior"
            return None
        probes = _latin_hypercube(problem)
        while interpolant and interpolant.axes:
            truncation = _truncation_by_axis(problem, interpolant, probes)
            too_coarse = (truncation > 1) & (np.array(interpolant.sizes) < _MAX_BEFORE_A_CHECK)
            if not too_coarse.any():
                break
            interpolant = self._refine(interpolant, truncation == truncation[too_coarse].max())
        return interpolant

    def _refine(self, interpolant: Interpolant, along: Mask) -> Interpolant | None:
        """Double the nodes ``along`` the marked axes while that is affordable.

        The result is None if the first doubling is too expensive or if the model fails at a node.
        """
        finer: Interpolant | None = None
        for axis in np.flatnonzero(along).tolist():
            if not self._can_afford_refinement(interpolant, axis):
                break
            key = interpolant.sizes, axis
            if key not in self._refined:
                self._refined[key] = interpolant.refined(axis)
            finer = self._refined[key]
            if finer is None:
                break
            interpolant = finer
        return finer

    def _can_afford_refinement(self, interpolant: Interpolant, axis: int) -> bool:
        size = interpolant.sizes[axis]
        nodes = interpolant.nodes / size * doubled(size)
        values = nodes * interpolant.terms
        nanoseconds = values * _NANOSECONDS_PER_TERM
        if self._by_cost and nanoseconds > interpolant.parametrisation.nanoseconds:
            return False
        return size < _MAX_ALONG_AN_AXIS and nodes <= self._max_nodes and values <= _MAX_VALUES


def sampler_solver(analysis: Analysis, problem: Problem, model: ObservedSpot) -> Solver:
    """Return a solver whose cost estimate suits one run of the sampler."""
    evaluations = _EVALUATIONS_PER_PARTICLE * analysis.count("smc.particles")
    return Solver(analysis, problem, model, evaluations)


def site_solver(analysis: Analysis, problem: Problem, model: ObservedSpot) -> Solver:
    """Return a solver whose cost estimate suits one site of a map."""
    if len(problem.priors) > len(_EVALUATIONS_OF_CUBATURE):
        return sampler_solver(analysis, problem, model)
    evaluations = _EVALUATIONS_OF_CUBATURE[len(problem.priors) - 1]
    return Solver(analysis, problem, model, evaluations, _CHECKS_AT_A_SITE)


def _latin_hypercube(problem: Problem) -> Array:
    """Return a Latin hypercube sample of the prior, (parameters, points), alike in every job."""
    random = np.random.default_rng(0)
    return np.array([random.permutation(prior.evenly_spread(_PROBES)) for prior in problem.priors])


def _truncation_by_axis(problem: Problem, interpolant: Interpolant, samples: Array) -> Array:
    """Return each axis's truncation error, scaled so that above 1 the check is likely to fail."""
    sigma = problem.likelihood.sigma_of_one_row(problem.noise(samples))
    changes = interpolant.truncation_errors(samples) / sigma
    of_a_row = np.abs(changes).max(axis=(1, 2), initial=0) / (1.5 * MAX_INTERPOLATION_ERROR)
    of_all = np.sqrt(np.einsum("arm,r->am", changes**2, problem.likelihood.rows))
    return np.maximum(of_a_row, of_all.max(axis=1, initial=0) / (3 * _MAX_LOG_LIKELIHOOD_ERROR))


def _measure_accuracy(
    problem: Problem, interpolant: Interpolant, points: Array
) -> tuple[Accuracy, bool]:
    """Solve the model directly at ``points``, and return the accuracy and whether it passes."""
    direct = interpolant.parametrisation.model.predict(points)
    error, log_likelihood_error, passes = check_interpolation(
        problem.likelihood, problem.noise(points), direct, interpolant.predict(points)
    )
    return Accuracy(interpolant.nodes, float(error), float(log_likelihood_error)), bool(passes)
