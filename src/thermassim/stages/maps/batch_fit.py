"""The posteriors of one batch of smooth sites, from interpolants whose error is measured."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from thermassim.arrays import Array, Indices, Mask
from thermassim.data.labels import Label
from thermassim.inference.noise.likelihood import Scores
from thermassim.inference.noise.site_errors import SiteErrors
from thermassim.inference.priors import Prior
from thermassim.inference.sampler.quadrature import Integrated, integrate, reach_of
from thermassim.model.interpolant import Axis
from thermassim.model.many_spots import ManySpots
from thermassim.model.site_series import SiteSeries, nodes_of
from thermassim.model.spot_charts import axis_of
from thermassim.physics.ground.models import Homogeneous
from thermassim.physics.quantities import NOISE
from thermassim.stages.maps.site_records import Fits
from thermassim.stages.prepare.solver import MOST_ERROR, tolerated

FINENESSES = (1, 2)
_CHECKS = 8  # one vector of the kernels


def _axis(prior: Prior) -> Axis:
    """Over all that quadrature asks for, as far as the model is smooth."""
    lower, upper = reach_of(prior)
    return axis_of(replace(prior, lower=lower, upper=upper, normal=None))


def _size(axis: Axis, axes: int, scaled: bool) -> int:
    if axis.name.endswith(("thermal_inertia", "thickness")):
        return 16
    return 8 if axes == 1 or not scaled else 5


def fit_batch(
    priors: Sequence[Prior],
    spots: ManySpots,
    errors: SiteErrors,
    shifts: Array,
    members: int,
    fineness: int,
) -> tuple[Indices, Fits]:
    """The sites that pass, and their fits."""
    rows = [row for row, prior in enumerate(priors) if prior.name not in NOISE]
    axes = [_axis(priors[row]) for row in rows]
    scaled = isinstance(spots.ground, Homogeneous) and len(axes) > 1
    sizes = [fineness * _size(axis, len(axes), scaled) for axis in axes]
    nodes = nodes_of(axes, sizes)
    predicted = spots.predict_by_scaling(nodes, 16 * fineness) if scaled else spots.predict(nodes)
    solved = np.isfinite(predicted).all(axis=(1, 2))
    predicted[~solved] = errors.observed[~solved, :, None]
    series = SiteSeries.through(axes, sizes, _residuals(errors, predicted))
    noise = next((row for row, prior in enumerate(priors) if prior.name == "model_error"), None)

    if noise is None:
        terms, log_volume = errors.standardised(
            series.coefficients, spots.fixed["model_error"][:, None]
        )
        standard = replace(series, coefficients=terms)

    def score(site: Indices, samples: Array) -> Scores:
        if noise is None:
            residuals, chi_square = standard.at(site, samples[rows])
            return Scores(-0.5 * (chi_square + log_volume[site, 0]), chi_square, residuals)
        residuals, _ = series.at(site, samples[rows])
        own, volume = errors.take(site).standardised(residuals[:, None], samples[noise, :, None])
        chi_square = (own[:, 0] ** 2).sum(axis=1)
        return Scores(-0.5 * (chi_square + volume[:, 0]), chi_square, own[:, 0])

    found = integrate(priors, score, shifts, members, errors.used.shape[1])
    trusted = found.trusted & solved
    for axis, values in zip(axes, found.samples[rows], strict=True):
        trusted &= (values.min(axis=1) >= axis.lower) & (values.max(axis=1) <= axis.upper)
    names = [prior.name for prior in priors]
    points = dict(zip(names, _points_to_check(found.samples, rows), strict=True))
    accuracy, accurate = _measured(spots, errors, series, points)
    passed = np.flatnonzero(trusted & accurate)
    return passed, _fits(names, spots, errors, found, accuracy, passed)


def _residuals(errors: SiteErrors, predicted: Array) -> Array:
    """(sites, members, rows)."""
    return np.ascontiguousarray((errors.observed[..., None] - predicted).swapaxes(1, 2))


def _points_to_check(samples: Array, rows: list[int]) -> Array:
    """Each site's extremes along the axes, and others from all through."""
    extremes = [*samples[rows].argmin(axis=2), *samples[rows].argmax(axis=2)]
    others = np.zeros((_CHECKS - len(extremes), samples.shape[1]), int)
    others += np.arange(len(others))[:, None] % samples.shape[2]
    return np.take_along_axis(samples, np.vstack([*extremes, others]).T[None], axis=2)


@np.errstate(invalid="ignore")
def _measured(
    spots: ManySpots, errors: SiteErrors, series: SiteSeries, points: dict[str, Array]
) -> tuple[Array, Mask]:
    """The fields of ``Accuracy``, (sites, 3), and whether they pass."""
    exact = _residuals(errors, spots.predict(points))
    site = np.arange(len(exact)).repeat(_CHECKS)
    near, _ = series.at(site, np.array([points[axis.name].ravel() for axis in series.axes]))
    near = near.reshape(exact.shape)
    model_error = spots.parameters(points)["model_error"]
    error = (np.abs(near - exact) / errors.sigma_with(model_error)).max(axis=(1, 2))
    right, other = (
        (errors.standardised(x, model_error)[0] ** 2).sum(axis=2) for x in (exact, near)
    )
    shift = np.abs(other - right) / 2
    negligible = (shift <= tolerated(right, errors.used.sum(axis=1, keepdims=True))).all(axis=1)
    nodes = np.full(len(exact), series.coefficients.shape[1])
    return np.column_stack([nodes, error, shift.max(axis=1)]), negligible & (error < MOST_ERROR)


def _fits(
    names: list[str],
    spots: ManySpots,
    errors: SiteErrors,
    found: Integrated,
    accuracy: Array,
    sites: Indices,
) -> Fits:
    samples = found.samples[:, sites]
    implied = {}
    if spots.ground.implies and sites.size:
        parameters = spots.parameters(dict(zip(names, found.samples, strict=True)))
        flat = {name: values[sites].ravel() for name, values in parameters.items()}
        for name, (quantity, values) in spots.ground.implied(flat).items():
            implied[Label.of(name, quantity)] = values.reshape(sites.size, -1)
    return Fits(
        samples=samples,
        implied=implied,
        log_evidence=found.log_evidence[sites],
        chi_square=found.chi_square[sites],
        rows=errors.used[sites].sum(axis=1),
        evaluations=found.evaluations[sites],
        accuracy=accuracy[sites],
    )
