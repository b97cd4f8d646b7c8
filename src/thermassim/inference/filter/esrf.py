"""The Ensemble Square Root Filter (ESRF; Tippett et al. 2003), as Hamm et al. (2020) apply it.

Each member of the ensemble carries a temperature profile and a set of parameters. In the forecast
step, the parameters take a random step and the thermal model advances the profile to the next
observations. In the analysis step, a deterministic Kalman update corrects both. The filter passes
over the same observations for several rotations, or once along a timeline.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.inference.filter.random_walk import RandomWalk, confine
from thermassim.inference.noise.likelihood import Noise
from thermassim.inference.noise.misfit import simulate_misfit
from thermassim.inference.problem import (
    MAX_UNPHYSICAL_SHARE,
    ForwardModel,
    Problem,
    replacement_indices,
)
from thermassim.inference.statistics import circular_mean, normalised, unwrap_around

# Estimated noise parameters are redrawn from among this many quantiles of their priors.
_NOISE_CANDIDATES = 400
# Simulations advance together in groups of up to this many members.
_MEMBERS_AT_ONCE = 1000


def analyse(ensemble: Array, predicted: Array, observed: Array, sigma: Array) -> Array:
    """Return the forecast ``ensemble`` (..., state, M) after observations with independent errors.

    M is the number of members, and leading axes are separate filters. ``predicted`` holds each
    member's predictions of the observations, (..., observations, M).

    Hamm et al. (2020) write the update as a product with the matrix w − 1/M + S, where the weights
    w move the ensemble's mean and S shrinks its spread. S differs from the identity only along the
    predictions' deviations from their mean, so a thin singular value decomposition of those gives
    it.
    """
    scale = 1 / (sigma[..., None] * np.sqrt(ensemble.shape[-1] - 1))
    expected = predicted.mean(axis=-1, keepdims=True)
    left, singular, right = np.linalg.svd((predicted - expected) * scale, full_matrices=False)
    singular = singular[..., None]
    growth = 1 + singular**2
    shift = singular / growth * (left.mT @ ((observed[..., None] - expected) * scale))
    anomalies = ensemble - ensemble.mean(axis=-1, keepdims=True)
    # With one observation the last product is an outer one, for which matmul is twice as slow.
    product = np.multiply if predicted.shape[-2] == 1 else np.matmul
    return ensemble + product(anomalies @ right.mT, shift + (growth**-0.5 - 1) * right)


@dataclass(frozen=True)
class FilterRun:
    """The result of one simulation, which is one independent run of the filter."""

    history: Array
    """The parameters at the start and after each rotation, (rotations + 1, parameters, members)."""
    profiles: Array
    """The ground's temperatures in K after the last update, (nodes, members)."""
    analysis: Array
    """The observed quantities after their update in the last rotation, (observations, members)."""
    replaced_members: int
    """The number of times that a member became unphysical and was replaced by a copy of another."""
    track: Array
    """The parameters after each update of a timeline, (updates, parameters, members), or empty."""


@dataclass(frozen=True)
class EnsembleSquareRootFilter:
    """The Ensemble Square Root Filter for one problem, with one random walk for each parameter."""

    problem: Problem
    walks: Sequence[RandomWalk]
    starting_profiles: Callable[[Array], Array]
    """A function from samples to their temperature profiles at noon, (nodes, members) in K."""
    members: int
    rotations: int
    profile_noise: float
    """The standard deviation, in K, of the noise that is added to the starting profiles."""
    days_to_update: Array | None = None
    """On a timeline, the days before each update. The walks' steps grow with their square root."""

    @property
    def _model(self) -> ForwardModel:
        return cast(ForwardModel, self.problem.model)

    def run(self, streams: Sequence[np.random.Generator]) -> list[FilterRun]:
        """Run one independent simulation for each random stream.

        They advance side by side only to share Python's overhead: none affects another.
        """
        together = max(1, _MEMBERS_AT_ONCE // self.members)
        groups = [streams[n : n + together] for n in range(0, len(streams), together)]
        return [run for group in groups for run in self._run_together(group)]

    def _run_together(self, streams: Sequence[np.random.Generator]) -> list[FilterRun]:
        """Run a group of simulations, whose arrays are (simulations, rows, members).

        The state that the analysis updates holds the profile, the parameters, the shared
        calibration errors, the state of the smooth model error, and the predicted observations.
        """
        likelihood = self.problem.likelihood
        model = self._model
        coordinates = np.array(
            [[w.first_draw(self.members, r) for w in self.walks] for r in streams]
        )
        history = [self._samples(coordinates)]
        profiles = np.array([self.starting_profiles(samples) for samples in history[0]])
        profiles += [r.normal(0, self.profile_noise, profiles.shape[1:]) for r in streams]
        forecast, analysis = np.empty((2, len(streams), likelihood.observed.size, self.members))

        replaced = np.zeros(len(streams), int)
        track = []
        misfit_rows = 2 if self._has_misfit else 0

        for rotation in range(self.rotations):
            shape = len(model.updates), *coordinates.shape[1:]
            steps = self._step_sigmas(rotation) * np.array(
                [r.standard_normal(shape) for r in streams]
            )
            sigma = np.array([self._sigma(samples) for samples in history[-1]])
            # Each pass over the data counts as new, and so does its calibration error.
            offsets = np.array([likelihood.draw_calibration(self.members, r) for r in streams])
            misfit = np.zeros((len(streams), misfit_rows, self.members))
            for update, rows in enumerate(model.updates):
                coordinates = self._confined(coordinates + steps[:, update])
                samples = _side_by_side(self._samples(coordinates))
                from_noon = rotation == 0 and update == 0
                moved, expected = model.forecast(
                    _side_by_side(profiles), samples, update, from_noon
                )
                profiles = self._by_simulation(moved)
                forecast[:, rows] = self._by_simulation(expected)
                if np.isnan(expected).any():
                    replaced += self._replace_unphysical(coordinates, profiles, forecast[:, rows])
                predicted = forecast[:, rows] + likelihood.shared_error(offsets, rows)
                if self._has_misfit:
                    smooth, misfit = self._walk_misfit(misfit, history[-1], rows, streams)
                    predicted = predicted + smooth
                parts = profiles, self._unwrapped(coordinates), offsets, misfit, predicted
                state = np.ascontiguousarray(np.concatenate(parts, axis=1))
                state = analyse(state, predicted, likelihood.observed[rows], sigma[:, rows])
                ends = np.cumsum([part.shape[1] for part in parts[:-1]])
                profiles, coordinates, offsets, misfit, analysed = np.split(state, ends, axis=1)
                analysis[:, rows] = analysed
                coordinates = self._confined(coordinates)
                if self.days_to_update is not None:
                    track.append(self._samples(coordinates))
            for simulation, random in enumerate(streams):
                self._redraw_noise(coordinates[simulation], forecast[simulation], random)
            history.append(self._samples(coordinates))
        by_rotation = np.swapaxes(history, 0, 1)
        by_update = np.reshape(track, (len(track), *coordinates.shape)).swapaxes(0, 1)
        return [
            FilterRun(by_rotation[n], profiles[n], analysis[n], replaced[n], by_update[n])
            for n in range(len(streams))
        ]

    def _step_sigmas(self, rotation: int) -> Array:
        """Return the standard deviations of the random walks' steps.

        The result broadcasts to (updates, parameters, members).
        """
        if self.days_to_update is None:
            updates = len(self._model.updates)
            return np.array([[w.step_sigma(rotation, updates)] for w in self.walks])
        daily = np.array([[w.schedule[0] if w.schedule else 0.0] for w in self.walks])
        return np.sqrt(self.days_to_update)[:, None, None] * daily

    @functools.cached_property
    def _has_misfit(self) -> bool:
        return "misfit_amplitude" in self.problem.noise_rows or self.problem.fixed_noise.has_misfit

    def _walk_misfit(
        self, state: Array, samples: Array, rows: slice, streams: Sequence[np.random.Generator]
    ) -> tuple[Array, Array]:
        """Advance each member's smooth model error, a Matérn process, through an update's rows.

        Return its values at the rows, in the observations' units, and its state at the last row.
        """
        likelihood = self.problem.likelihood
        noise = self.problem.noise(samples.swapaxes(0, 1))
        earlier = likelihood.times[rows.start - 1] if rows.start else np.inf
        intervals = np.diff(likelihood.times[rows], prepend=earlier)
        normal = [r.standard_normal((intervals.size, 2, self.members)) for r in streams]
        path, state = simulate_misfit(
            state.swapaxes(0, 1),
            intervals,
            noise.misfit_amplitude,
            noise.misfit_hours,
            np.stack(normal, axis=2),
        )
        return path.swapaxes(0, 1) * likelihood.per_kelvin[rows, None], state.swapaxes(0, 1)

    def _replace_unphysical(self, coordinates: Array, profiles: Array, forecast: Array) -> Indices:
        """Replace unphysical members in place by copies of others, and count them by simulation."""
        lost = np.isnan(forecast.sum(axis=1))
        for simulation, own in enumerate(lost):
            if own.mean() > MAX_UNPHYSICAL_SHARE:
                sample = self._samples(coordinates)[simulation, :, own.argmax()]
                raise self.problem.model.failure(sample)
            for values in (coordinates, profiles, forecast):
                values[simulation] = values[simulation][:, replacement_indices(own)]
        return lost.sum(axis=1)

    def _by_simulation(self, values: Array) -> Array:
        """Split one wide ensemble into (simulations, rows, members)."""
        return values.reshape(len(values), -1, self.members).swapaxes(0, 1)

    def _sigma(self, samples: Array) -> Array:
        """Return each observation's independent error, including the ensemble's rms model error."""
        model_error = np.sqrt(np.mean(np.square(self.problem.noise(samples).model_error)))
        return np.sqrt(self.problem.likelihood.variance(Noise(model_error))[:, 0])

    def _samples(self, coordinates: Array) -> Array:
        """Convert the filter's coordinates, some of which are logarithms, to parameter values."""
        samples = np.empty_like(coordinates)
        for row, walk in enumerate(self.walks):
            samples[:, row] = walk.value(coordinates[:, row])
        return samples

    def _confined(self, coordinates: Array) -> Array:
        """Bring the coordinates back within their bounds, in place."""
        for row, walk in enumerate(self.walks):
            lower, upper = walk.bounds
            coordinates[:, row] = confine(coordinates[:, row], lower, upper, walk.boundary)
        return coordinates

    def _unwrapped(self, coordinates: Array) -> Array:
        """Unwrap angles around each simulation's mean, so that a linear update applies."""
        for row, walk in enumerate(self.walks):
            period = walk.prior.period
            if walk.circular and period:
                centres = circular_mean(coordinates[:, row], period, axis=1)[:, None]
                coordinates[:, row] = unwrap_around(coordinates[:, row], centres, period)
        return coordinates

    def _redraw_noise(
        self, coordinates: Array, forecast: Array, random: np.random.Generator
    ) -> None:
        """Redraw the estimated noise parameters in place, given the last rotation's mean residuals.

        A noise level is uncorrelated with the forecast, so no Kalman update can learn it. It is
        drawn from its conditional distribution instead.
        """
        rows = list(self.problem.noise_rows.values())
        if not rows:
            return
        candidates = np.array([w.prior.evenly_spread(_NOISE_CANDIDATES) for w in self.walks])
        for row in rows[1:]:
            random.shuffle(candidates[row])
        mean = forecast.mean(axis=1, keepdims=True)
        score = self.problem.likelihood.log_density(mean, self.problem.noise(candidates))
        chosen = random.choice(_NOISE_CANDIDATES, self.members, p=normalised(score))
        for row in rows:
            coordinates[row] = self.walks[row].coordinate(candidates[row, chosen])


def _side_by_side(values: Array) -> Array:
    """Join (simulations, rows, members) into the one wide ensemble that the model takes."""
    return values.swapaxes(0, 1).reshape(values.shape[1], -1)
