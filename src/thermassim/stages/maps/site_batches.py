"""Fit a map's ordinary smooth sites in vectorised batches, which is its fast path.

For each batch, the thermal model is solved at Chebyshev nodes of the one or two estimated
parameters. Adaptive cubature then integrates each site's posterior from the interpolated residuals,
and direct solutions at posterior samples check the interpolation.

A site with doubtful data, or one that fails a check, is left out. ``map_part`` fits it on its own,
and explains any failure.
"""

import hashlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.analysis.single_site import with_blanks_filled
from thermassim.arrays import Array, Indices, Mask, Texts
from thermassim.clock import step_position, within_hours
from thermassim.data.labels import Label
from thermassim.data.observations import Measurements
from thermassim.data.sites import Chunk
from thermassim.inference.noise.likelihood import Likelihood, Noise, Scores
from thermassim.inference.priors import Prior
from thermassim.inference.sampler.cubature import (
    SHIFTS,
    CubatureResult,
    integrate,
    integration_limits,
)
from thermassim.io.ephemeris.repeating_day import read_days
from thermassim.io.ephemeris.sun_tables import read_shade
from thermassim.io.units import KELVIN
from thermassim.kernels.arguments import LANES
from thermassim.model.interpolant import Axis, SiteInterpolants, nodes_of
from thermassim.model.many_spots import ManySpots
from thermassim.model.spot_surrogate import axis_of
from thermassim.physics.ground.models import Homogeneous
from thermassim.physics.quantities import MISFIT, NOISE, ROUGHNESS
from thermassim.physics.sky.sun_position import direction
from thermassim.stages.maps.site_records import SiteFits
from thermassim.stages.prepare.plausibility import (
    HIGH_SUN,
    TemperatureLimits,
    highest_albedo,
    temperature_range,
)
from thermassim.stages.prepare.selection import sensor_of
from thermassim.stages.prepare.solver import check_interpolation, points_to_check

_REFINEMENTS = (1, 2)  # A site that fails is tried again with twice the nodes along each axis.
_MAX_ROWS = 2000  # A site with more rows is fitted on its own.
_MAX_SITES, _ROWS_PER_BATCH = 64, 2048
_GRAZING = 1e-6  # A smaller cosine of the emission angle counts as a view from below the horizon.


def _axis(prior: Prior) -> Axis:
    """Return an axis that covers the range of the cubature, as far as the model is smooth."""
    lower, upper = integration_limits(prior)
    return axis_of(replace(prior, lower=lower, upper=upper, normal=None))


def _nodes_along(axis: Axis, axes: int, scaled: bool) -> int:
    """Return the initial number of Chebyshev nodes along one of ``axes`` axes."""
    if axis.name.endswith(("thermal_inertia", "thickness")):
        return 16
    return 8 if axes == 1 or not scaled else 5


def _fit_batch(
    priors: Sequence[Prior],
    spots: ManySpots,
    likelihood: Likelihood,
    shifts: Array,
    members: int,
    refinement: int,
) -> tuple[Indices, SiteFits]:
    """Fit a batch, and return the indices of the sites that pass every check with their fits.

    ``shifts`` holds each site's random numbers for the cubature, ``members`` is the number of
    posterior samples to draw, and ``refinement`` multiplies the number of nodes along each axis.
    """
    rows = [row for row, prior in enumerate(priors) if prior.name not in NOISE]
    axes = [_axis(priors[row]) for row in rows]
    scaled = isinstance(spots.ground, Homogeneous) and len(axes) > 1
    sizes = [refinement * _nodes_along(axis, len(axes), scaled) for axis in axes]
    nodes = nodes_of(axes, sizes)
    predicted = spots.predict_by_scaling(nodes, 16 * refinement) if scaled else spots.predict(nodes)
    solved = np.isfinite(predicted).all(axis=(1, 2))
    predicted[~solved] = likelihood.observed[~solved, :, None]
    series = SiteInterpolants.through(axes, sizes, _residuals(likelihood, predicted))
    noise_row = next((row for row, prior in enumerate(priors) if prior.name == "model_error"), None)

    if noise_row is None:
        # Whitening is linear, so it can be applied once, to the coefficients of the series.
        fixed_noise = Noise(spots.fixed["model_error"][:, None, None])
        terms, log_volume = likelihood.whiten(series.coefficients.swapaxes(1, 2), fixed_noise)
        whitened = replace(series, coefficients=np.ascontiguousarray(terms.swapaxes(1, 2)))

    def score(site: Indices, samples: Array) -> Scores:
        if noise_row is None:
            residuals, chi_square = whitened.at(site, samples[rows])
            return Scores(-0.5 * (chi_square + log_volume[site, 0]), chi_square, residuals)
        residuals, _ = series.at(site, samples[rows])
        free_noise = Noise(samples[noise_row, :, None, None])
        residuals, volume = likelihood.whiten(residuals[..., None], free_noise, site)
        residuals = residuals[..., 0]
        chi_square = (residuals**2).sum(axis=1)
        return Scores(-0.5 * (chi_square + volume[:, 0]), chi_square, residuals)

    integrated = integrate(priors, score, shifts, members, likelihood.observed.shape[1])
    trusted = integrated.trusted & solved
    for axis, values in zip(axes, integrated.samples[rows], strict=True):
        trusted &= (values.min(axis=1) >= axis.lower) & (values.max(axis=1) <= axis.upper)
    names = [prior.name for prior in priors]
    points = dict(zip(names, points_to_check(integrated.samples), strict=True))
    accuracy, accurate = _measure_accuracy(spots, likelihood, series, points)
    passed = np.flatnonzero(trusted & accurate)
    return passed, _collect_fits(names, spots, likelihood, integrated, accuracy, passed)


def _residuals(likelihood: Likelihood, predicted: Array) -> Array:
    """Return observed − predicted as (sites, members, rows), from (sites, rows, members)."""
    return np.ascontiguousarray((likelihood.observed[..., None] - predicted).swapaxes(1, 2))


def _measure_accuracy(
    spots: ManySpots, likelihood: Likelihood, series: SiteInterpolants, points: dict[str, Array]
) -> tuple[Array, Mask]:
    """Return the fields of ``Accuracy`` for each site, (sites, 3), and whether each passes."""
    direct = spots.predict(points)
    sites, _, checks = direct.shape
    coordinates = np.array([points[axis.name].ravel() for axis in series.axes])
    residuals, _ = series.at(np.arange(sites).repeat(checks), coordinates)
    interpolated = likelihood.observed[..., None] - residuals.reshape(sites, checks, -1).mT
    noise = Noise(spots.parameters(points)["model_error"][:, None])
    error, log_likelihood_error, passes = check_interpolation(
        likelihood, noise, direct, interpolated
    )
    nodes = np.full(sites, series.coefficients.shape[1])
    return np.column_stack([nodes, error, log_likelihood_error]), passes


def _collect_fits(
    names: list[str],
    spots: ManySpots,
    likelihood: Likelihood,
    integrated: CubatureResult,
    accuracy: Array,
    sites: Indices,
) -> SiteFits:
    """Gather the results of the chosen ``sites``, with the quantities that their ground implies."""
    samples = integrated.samples[:, sites]
    implied = {}
    if spots.ground.implies and sites.size:
        parameters = spots.parameters(dict(zip(names, integrated.samples, strict=True)))
        flat = {name: values[sites].ravel() for name, values in parameters.items()}
        for name, (quantity, values) in spots.ground.implied(flat).items():
            implied[Label.of(name, quantity)] = values.reshape(sites.size, -1)
    return SiteFits(
        samples=samples,
        implied=implied,
        log_evidence=integrated.log_evidence[sites],
        chi_square=integrated.chi_square[sites],
        rows=np.count_nonzero(likelihood.rows[sites], axis=1),
        evaluations=integrated.evaluations[sites],
        accuracy=accuracy[sites],
    )


def why_one_by_one(analysis: Analysis, by_site: Collection[str]) -> str:
    """Return the reason why the sites cannot be fitted in batches, or "" if they can.

    ``by_site`` names the parameters that are fixed at a different value for each site.
    """
    parameters, source = analysis.parameters, analysis.observations
    varying = {*parameters.free, *by_site}
    misfit = varying & MISFIT.keys() or parameters.fixed.get("misfit_amplitude")
    reasons = {
        "`numerics.interpolate` is false": analysis.settings["numerics"]["interpolate"] is False,
        "they lie on a timeline": not analysis.sky.foldable,
        "the ground is rough": analysis.is_rough or "crater_fraction" in by_site,
        "a direction is estimated": {"azimuth", "elevation", *ROUGHNESS} & {*parameters.free},
        "over two parameters of the model are estimated": len(parameters.physical) > 2,
        "there is a smooth misfit": misfit,
        "their surroundings are observed": analysis.site.surroundings == "observed",
        "`updates` are given": source.updates,
        "the observer is placed by the sun": source.observer and source.observer.follows_the_sun,
    }
    return next((reason for reason, holds in reasons.items() if holds), "")


class SiteBatches:
    """The sites of one chunk, grouped into batches with similar numbers of rows."""

    def __init__(self, analysis: Analysis, chunk: Chunk) -> None:
        self._analysis = analysis
        self._sites = chunk.sites
        source = analysis.observations
        self._sensors = [sensor_of(source, name, unit) for name, unit in chunk.units.items()]
        own = with_blanks_filled(chunk.sites.parameters, analysis.parameters.fixed)
        common = analysis.parameters.fixed
        self._fixed = {name: np.full(len(chunk.sites), x) for name, x in common.items()} | own
        self._shade = read_shade(analysis.site)

        pairs = list(zip(self._sensors, chunk.rows.values(), strict=True))
        rows = Measurements.joined(list(chunk.rows.values()))
        channel = np.repeat(np.arange(len(pairs)), [len(own) for _, own in pairs])
        per_kelvin = np.concatenate([sensor.per_kelvin(own.value) for sensor, own in pairs])
        kelvin = np.hstack([temperature_range(sensor, own) for sensor, own in pairs])
        order = np.argsort(rows.site, kind="stable")
        self._rows = rows[order]
        self._channel, self._per_kelvin = channel[order], per_kelvin[order]
        self._kelvin = kelvin[:, order]
        self._edges = np.searchsorted(self._rows.site, np.arange(len(chunk.sites) + 1))
        self._used = np.flatnonzero(within_hours(self._rows.hours, *(source.window or (0, 24))))
        self._first_used = np.searchsorted(self._used, self._edges)
        self._possible = self._have_possible_values(own)

    @property
    def without_rows(self) -> Mask:
        """Whether each site has no observations at all."""
        return np.asarray(np.diff(self._edges) == 0)

    def fits(self) -> Iterator[tuple[Indices, SiteFits]]:
        """Fit each batch, and yield the chunk's indices of the successful sites with their fits."""
        analysis = self._analysis
        priors, members = analysis.parameters.priors, analysis.count("smc.particles")
        for sites, width in self._batches():
            spots, likelihood = self._problem(sites, width)
            pending = np.flatnonzero(self._are_plausible(sites, spots))
            for refinement in _REFINEMENTS:
                if not pending.size:
                    break
                shifts = _random_shifts(analysis, self._sites.names[sites[pending]])
                problem = spots.take(pending), likelihood.take(pending)
                passed, fits = _fit_batch(priors, *problem, shifts, members, refinement)
                if passed.size:
                    yield sites[pending[passed]], fits
                pending = np.delete(pending, passed)

    def _have_possible_values(self, own: dict[str, Array]) -> Mask:
        """Return whether each site has valid coordinates, parameters, temperatures and views."""
        sites, rows = self._sites, self._rows
        possible = (np.abs(sites.latitude) <= 90) & (np.abs(sites.longitude) <= 360)
        for name, values in own.items():
            quantity = self._analysis.model_quantities[name]
            possible &= (quantity.lowest <= values) & (values <= quantity.highest)
        site = rows.site.astype(int)
        in_kelvin = np.array([sensor.unit == KELVIN for sensor in self._sensors])[self._channel]
        possible[site[in_kelvin & (rows.value <= 0)]] = False
        if self._analysis.observations.observer:
            normal = direction(self._fixed["azimuth"], self._fixed["elevation"])[:, site]
            height = (normal * direction(rows.azimuth, rows.elevation)).sum(axis=0)
            possible[site[~(height > _GRAZING)]] = False
        return possible

    def _batches(self) -> Iterator[tuple[Indices, int]]:
        """Yield the sites of each batch, and the number of rows to which they are padded.

        That number depends only on a site's own rows, so other sites cannot change its rounding.
        """
        count = np.diff(self._first_used)
        sites = np.flatnonzero(self._possible & (count > 0) & (count <= _MAX_ROWS))
        # Sites at one latitude share their insolation, so they are kept together.
        sites = sites[np.argsort(self._sites.latitude[sites])]
        step = np.maximum(LANES, 2 ** np.log2(count[sites]).astype(int) // 4)
        widths = -(-count[sites] // step) * step
        for width in np.unique(widths).tolist():
            alike = sites[widths == width]
            size = min(_MAX_SITES, max(4, _ROWS_PER_BATCH // width))
            for first in range(0, alike.size, size):
                yield alike[first : first + size], width

    def _problem(self, sites: Indices, width: int) -> tuple[ManySpots, Likelihood]:
        """Return the thermal model and the likelihood of some sites, padded to ``width`` rows."""
        analysis, rows = self._analysis, self._rows
        place = self._first_used[sites, None] + np.arange(width)
        end = self._first_used[sites + 1, None]
        used = place < end
        row = self._used[np.minimum(place, end - 1)]
        channel = np.where(used, self._channel[row], -1)
        site = analysis.site
        figure = analysis.settings["sites"]
        site = replace(site, **{key: figure[key] for key in ("level", "radii_km") if key in figure})
        spots = ManySpots(
            ground=analysis.ground,
            days=read_days(
                site, self._shade, self._sites.latitude[sites], self._sites.longitude[sites]
            ),
            fixed={name: values[sites] for name, values in self._fixed.items()},
            sensors=self._sensors,
            position=step_position(rows.hours[row], site.steps_per_rotation),
            channel=channel,
        )
        likelihood = Likelihood(
            observed=np.where(used, rows.value[row], 0),
            sigma=np.where(used, rows.sigma[row], 1),
            shared_sigma=np.where(used, rows.shared_sigma[row], 0),
            channel=channel,
            per_kelvin=np.where(used, self._per_kelvin[row], 0),
            count=used.astype(float),
        )
        return spots, likelihood

    def _are_plausible(self, sites: Indices, spots: ManySpots) -> Mask:
        """Return whether each site is ever sunlit and has every row within ``TemperatureLimits``.

        This is stricter than ``require_plausible``, which decides on the sites that fail here.
        """
        analysis, days = self._analysis, spots.days
        flux = analysis.site.flux
        sunlight = days.solar_flux * days.sun[..., 2].clip(0)
        albedo = spots.fixed.get("albedo", highest_albedo(analysis))
        level = spots.fixed["elevation"] == 90
        limits = TemperatureLimits.of(flux, sunlight, albedo, level, days.seconds)
        counts = self._edges[sites + 1] - self._edges[sites]
        site = np.arange(sites.size).repeat(counts)
        row = np.arange(site.size) + (self._edges[sites] - (counts.cumsum() - counts))[site]
        lowest, highest = self._kelvin[:, row]
        step = np.rint(step_position(self._rows.hours[row], days.steps)).astype(int)
        under_high_sun = np.where(sunlight[step, site] > HIGH_SUN * flux, highest, np.inf)
        doubtful = limits.take(site).violations(lowest, highest, under_high_sun).any(axis=0)
        lit = days.solar_flux.any(axis=0)
        return np.asarray(lit & (np.bincount(site, doubtful, sites.size) == 0))


def _random_shifts(analysis: Analysis, names: Texts) -> Array:
    """Return uniform numbers, (sites, ``SHIFTS``), from a hash of the seed and each site's name."""
    seed = analysis.settings["seed"]
    digests = b"".join(hashlib.sha256(f"{seed} {name}".encode()).digest() for name in names)
    return np.frombuffer(digests, "<u4").reshape(len(names), -1)[:, :SHIFTS] / 2**32
