"""From the user's files, or from the model itself, to ``Observations``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.clock import Gap, around_the_clock, instants_of, seconds_of, step_hours
from thermassim.data.measurements import Measurements
from thermassim.data.observations import Measured, Observations, Series, Surroundings
from thermassim.io.ephemeris.lighting import Lighting
from thermassim.io.tables.rows import ChannelRows, read_rows
from thermassim.physics.sky.skies import Sky, with_surroundings
from thermassim.stages.prepare.mirror_views import with_mirror_errors
from thermassim.stages.prepare.selection import Account, Selected, select_channels
from thermassim.stages.prepare.synthetic import generate_channels

_ECLIPSES_SHOWN = 3
REFINEMENT, _MOST_STEPS_REFINED = 4, 25_000  # of the steps that show the numerical error


def prepare_observations(analysis: Analysis) -> Observations:
    source = analysis.observations
    if source.synthetic and source.updates:
        times = analysis.sky.scheduled(source.updates)
        lighting = analysis.sky.over(times.utc)
        account = Account(list(lighting.notes), list(lighting.warnings))
        sky = lighting.sky()
        channels = generate_channels(analysis, sky, lighting.placed(times), account)
        return _observations(channels, lighting, sky, account)
    rows = read_rows(source)
    return assemble(analysis, rows.channels, Account(rows.notes, rows.warnings))


def assemble(
    analysis: Analysis, table: Mapping[str, ChannelRows], account: Account, refined: bool = True
) -> Observations:
    """From each channel's valid rows. Only if ``refined`` can the numerical error be told."""
    lighting = analysis.sky.over(np.concatenate([read.series.utc for read in table.values()]))
    account.notes += lighting.notes + analysis.sky.notes_on_rows
    account.warnings += lighting.warnings
    sky = lighting.sky()
    channels = select_channels(analysis, table, lighting, account)
    fine_sky = None
    if refined and sky.work <= _MOST_STEPS_REFINED:
        fine_sky = lighting.sky(REFINEMENT)
    around = None
    if analysis.site.surroundings == "observed":
        around = _surroundings(channels, sky.steps)
        sky = with_surroundings(sky, around.kelvin)
        if fine_sky:
            fine_sky = with_surroundings(fine_sky, around.kelvin)
    observations = _observations(channels, lighting, sky, account)
    observations = replace(observations, fine_sky=fine_sky, surroundings=around)
    return with_mirror_errors(analysis, observations)


def _observations(
    channels: Sequence[Selected], lighting: Lighting, sky: Sky, account: Account
) -> Observations:
    sensors = [channel.sensor for channel in channels]
    fitted = _series([channel.fitted for channel in channels], sky)
    valid = _series([channel.valid for channel in channels], sky)
    per_kelvin = np.empty(len(fitted.rows))
    for index, sensor in enumerate(sensors):
        own = fitted.channel == index
        per_kelvin[own] = sensor.per_kelvin(fitted.rows.value[own])
    eclipses = _best_seen(lighting.eclipses(), valid.rows.utc)
    measured = Measured(sensors, fitted, valid, per_kelvin, eclipses)
    return Observations(sensors, measured, sky, None, None, account.notes, account.warnings)


def _series(by_channel: Sequence[Measurements], sky: Sky) -> Series:
    rows = Measurements.joined(by_channel)
    channel = np.repeat(np.arange(len(by_channel)), [len(part) for part in by_channel])
    order = np.argsort(sky.position(rows.hours, rows.utc), kind="stable")
    return Series(replace(rows, utc=_as_stored(rows.utc))[order], channel[order])


def _as_stored(utc: Array) -> Array:
    """Files keep milliseconds, and Python must give the workflow's numbers."""
    stored = seconds_of(instants_of(np.nan_to_num(utc)))
    return np.where(np.isnan(utc), np.nan, stored)


def _best_seen(eclipses: Array, utc: Array) -> Array:
    """The few that hold the most rows, which the figures show closely."""
    rows = np.diff(np.searchsorted(utc, eclipses))[:, 0]
    count = min(_ECLIPSES_SHOWN, np.count_nonzero(rows))
    best = np.argsort(-rows, kind="stable")[:count]
    return _as_stored(eclipses[np.sort(best)])


def _surroundings(channels: Sequence[Selected], steps: int) -> Surroundings:
    """From the channel that covers the day best and, among those, is the most precise."""

    def rank(channel: Selected) -> tuple[float, float]:
        rows = channel.valid
        error = np.hypot(rows.sigma, rows.shared_sigma) / channel.sensor.per_kelvin(rows.value)
        return np.ceil(Gap(rows.hours).width), float(np.median(error))

    best = min(channels, key=rank)
    rows = best.valid.averaged(best.valid.hours)
    kelvin = around_the_clock(step_hours(steps), rows.hours, best.sensor.kelvin(rows.value))
    gap = Gap(rows.hours)
    return Surroundings(kelvin, best.sensor.name, gap.width, str(gap))
