"""The common path of a map: ordinary smooth sites, gathered into batches.

A site that is in any way doubtful is left to be fitted on its own, which also words its faults.
"""

import hashlib
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from thermassim.analysis.places import with_blanks_filled
from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array, Indices, Mask, Texts
from thermassim.clock import step_position, within_hours
from thermassim.data.measurements import Measurements
from thermassim.data.sensors import Sensor
from thermassim.data.sites import Chunk
from thermassim.inference.noise.site_errors import SiteErrors
from thermassim.inference.sampler.quadrature import SHIFTS
from thermassim.io.ephemeris.daily_sun import read_days
from thermassim.io.ephemeris.sun_tables import read_shade
from thermassim.io.tables.bands import read_band
from thermassim.io.tables.units import KELVIN
from thermassim.kernels.storage import LANES
from thermassim.model.many_spots import ManySpots
from thermassim.physics.quantities import MISFIT, ROUGHNESS
from thermassim.physics.sky.sunlight import direction
from thermassim.stages.maps.batch_fit import FINENESSES, fit_batch
from thermassim.stages.maps.site_records import Fits
from thermassim.stages.prepare.plausibility import HIGH_SUN, Limits, highest_albedo, kelvin_between

_MOST_ROWS = 2000
_MOST_SITES, _ROWS_TO_A_BATCH = 64, 2048
_GRAZING = 1e-6


def why_one_by_one(analysis: Analysis, by_site: Collection[str]) -> str:
    """Empty if sites can be fitted in batches. ``by_site`` are the parameters that they fix."""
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


class Batches:
    def __init__(self, analysis: Analysis, chunk: Chunk) -> None:
        self._analysis = analysis
        self._sites = chunk.sites
        source = analysis.observations
        self._sensors = [
            Sensor(
                name, source.channels[name].quantity, unit, read_band(source.channels[name], unit)
            )
            for name, unit in chunk.units.items()
        ]
        own = with_blanks_filled(chunk.sites.parameters, analysis.parameters.fixed)
        common = {
            name: np.full(len(chunk.sites), x) for name, x in analysis.parameters.fixed.items()
        }
        self._fixed = common | own
        self._shade = read_shade(analysis.site)

        pairs = list(zip(self._sensors, chunk.rows.values(), strict=True))
        rows = Measurements.joined(list(chunk.rows.values()))
        channel = np.repeat(np.arange(len(pairs)), [len(own) for _, own in pairs])
        per_kelvin = np.concatenate([sensor.per_kelvin(own.value) for sensor, own in pairs])
        kelvin = np.hstack([kelvin_between(sensor, own) for sensor, own in pairs])
        order = np.argsort(rows.site, kind="stable")
        self._rows = rows[order]
        self._channel, self._per_kelvin = channel[order], per_kelvin[order]
        self._kelvin = kelvin[:, order]
        self._edges = np.searchsorted(self._rows.site, np.arange(len(chunk.sites) + 1))
        self._used = np.flatnonzero(within_hours(self._rows.hours, *(source.window or (0, 24))))
        self._first_used = np.searchsorted(self._used, self._edges)
        self._ordinary = self._have_possible_values(own)

    @property
    def without_rows(self) -> Mask:
        return np.asarray(np.diff(self._edges) == 0)

    def fits(self) -> Iterator[tuple[Indices, Fits]]:
        """Of the sites for which all goes well."""
        analysis = self._analysis
        priors, members = analysis.parameters.priors, analysis.count("smc.particles")
        for sites, width in self._batches():
            spots, errors = self._problem(sites, width)
            left = np.flatnonzero(self._are_plausible(sites, spots))
            for fineness in FINENESSES:
                if not left.size:
                    break
                shifts = _shifts(analysis, self._sites.names[sites[left]])
                problem = spots.take(left), errors.take(left)
                passed, fits = fit_batch(priors, *problem, shifts, members, fineness)
                if passed.size:
                    yield sites[left[passed]], fits
                left = np.delete(left, passed)

    def _have_possible_values(self, own: dict[str, Array]) -> Mask:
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
        """Sites, and the rows that they are padded to, which follow from a site's own alone."""
        count = np.diff(self._first_used)
        sites = np.flatnonzero(self._ordinary & (count > 0) & (count <= _MOST_ROWS))
        sites = sites[np.argsort(self._sites.latitude[sites])]  # those of one latitude share a day
        step = np.maximum(LANES, 2 ** np.log2(count[sites]).astype(int) // 4)
        widths = -(-count[sites] // step) * step
        for width in np.unique(widths).tolist():
            alike = sites[widths == width]
            size = min(_MOST_SITES, max(4, _ROWS_TO_A_BATCH // width))
            for first in range(0, alike.size, size):
                yield alike[first : first + size], width

    def _problem(self, sites: Indices, width: int) -> tuple[ManySpots, SiteErrors]:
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
        sources = analysis.observations.channels
        sharing = [n for n, each in enumerate(self._sensors) if sources[each.name].shared_sigma]
        shared = (channel[:, None] == np.array(sharing, int)[:, None]) * rows.shared_sigma[row][
            :, None
        ]
        columns = (rows.value, rows.sigma, self._per_kelvin)
        observed, sigma, per_kelvin = (np.where(used, values[row], 0) for values in columns)
        return spots, SiteErrors(used, observed, sigma, per_kelvin, shared)

    def _are_plausible(self, sites: Indices, spots: ManySpots) -> Mask:
        """Stricter than ``require_plausible``: here no single row may break a limit."""
        analysis, days = self._analysis, spots.days
        flux = analysis.site.flux
        sunlight = days.solar_flux * days.sun[..., 2].clip(0)
        albedo = spots.fixed.get("albedo", highest_albedo(analysis))
        limits = Limits.of(flux, sunlight, albedo, spots.fixed["elevation"] == 90)
        counts = self._edges[sites + 1] - self._edges[sites]
        site = np.arange(sites.size).repeat(counts)
        row = np.arange(site.size) + (self._edges[sites] - (counts.cumsum() - counts))[site]
        least, most = self._kelvin[:, row]
        step = np.rint(step_position(self._rows.hours[row], days.steps)).astype(int)
        doubtful = (least > limits.hottest) | (most < limits.coldest(days.seconds)[site])
        doubtful |= (sunlight[step, site] > HIGH_SUN * flux) & (most < limits.coldest_by_day[site])
        lit = days.solar_flux.any(axis=0)
        return np.asarray(lit & (np.bincount(site, doubtful, sites.size) == 0))


def _shifts(analysis: Analysis, names: Texts) -> Array:
    """Uniform numbers that follow from the seed and each name."""
    seed = analysis.settings["seed"]
    digests = b"".join(hashlib.sha256(f"{seed} {name}".encode()).digest() for name in names)
    return np.frombuffer(digests, "<u4").reshape(len(names), -1)[:, :SHIFTS] / 2**32
