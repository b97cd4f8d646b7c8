"""Everything that a fit takes from the user's files, as one result."""

from dataclasses import dataclass, field, replace

import numpy as np

from thermassim.analysis.analysis import Analysis
from thermassim.clock import (
    Gap,
    around_the_clock,
    clock,
    step_hours,
    step_position,
    unbroken,
    within_hours,
)
from thermassim.inference.likelihood import Likelihood, Noise
from thermassim.io.bands import doubts_on_band, read_band
from thermassim.io.result import Result
from thermassim.io.rows import declared_unit, read_rows
from thermassim.io.sources import ObservationSource
from thermassim.io.sun import read_day
from thermassim.measurements import Measurements
from thermassim.model.observer import Sensor
from thermassim.model.spot import Spot, between_steps
from thermassim.physics.sky import Day
from thermassim.stages.setup import noise_of

_MOST_ROWS = 5000  # per channel; more are averaged
_MOST_BINS = 2880
REFINEMENT, _MOST_STEPS_REFINED = 4, 25_000  # of the steps that show the numerical error


@dataclass(frozen=True)
class _Measured:
    sensor: Sensor
    rows: Measurements
    """Every valid row, whether or not it is fitted."""
    points: Measurements
    """What is fitted."""


@dataclass
class _Account:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def prepare_observations(analysis: Analysis) -> Result:
    source, account = analysis.observations, _Account()
    sky = Day(read_day(analysis.site, account.warnings.append))
    if source.synthetic:
        channels = _generated(analysis, source, sky, account)
    else:
        channels = _read(analysis, source, account)
    result = Result(attrs={"title": "Observations and sunlight, as the methods see them"})
    _add_channels(result, [channel.sensor for channel in channels])
    _add_measurements(result, channels, sky.steps)
    result.add(
        "sun_direction", "step east_north_up", sky.forcing.sun, "unit vector to the sun", "1"
    )
    result.add("solar_flux", "step", sky.forcing.solar_flux, "solar flux after shade", "W m-2")
    if not source.synthetic and sky.steps <= _MOST_STEPS_REFINED:
        fine = read_day(replace(analysis.site, steps_per_rotation=REFINEMENT * sky.steps))
        beam = fine.sun, fine.solar_flux
        result.add("fine_sun_direction", "fine_step east_north_up", beam[0], "on finer steps", "1")
        result.add("fine_solar_flux", "fine_step", beam[1], "on finer steps", "W m-2")
    if analysis.site.surroundings == "observed":
        _add_surroundings(result, channels, sky.steps)
    result.attrs |= {"notes": "\n".join(account.notes), "warnings": "\n".join(account.warnings)}
    return result


def _read(analysis: Analysis, source: ObservationSource, account: _Account) -> list[_Measured]:
    table, notes, warnings = read_rows(source)
    account.warnings += warnings
    account.notes += notes
    channels = []
    for name, read in table.items():
        channel, rows = source.channels[name], read.series
        used = rows[within_hours(rows.hours, *(source.window or (0, 24)))]
        if not len(used):
            raise analysis.fault("observations.window", f"holds no valid row of {name}. Widen it.")
        outside = f", and {len(rows) - len(used):,} outside `window`" if source.window else ""
        gap = Gap(used.hours)
        account.notes.append(
            f"{name}: {len(used):,} rows used; {read.account}{outside}. "
            f"{channel.quantity.replace('_', ' ').capitalize()} from {used.value.min():.5g} to "
            f"{used.value.max():.5g} {read.unit}. Local-time coverage is {24 - gap.width:.1f} h; "
            f"the widest gap is {gap}."
        )
        if gap.width > 23 and len(used) > 2:
            account.warnings.append(
                f"all times of {name} lie within one local hour. Are they fractions of a day?"
            )
        sensor = Sensor(name, channel.quantity, read.unit, read_band(channel, read.unit))
        account.warnings += doubts_on_band(name, sensor.band)
        shown = (
            rows.averaged(np.floor(rows.hours * _MOST_BINS / 24))
            if len(rows) > _MOST_ROWS
            else rows
        )
        channels.append(_Measured(sensor, shown, _points(analysis, source, name, used, account)))
    if not any(len(channel.points) for channel in channels):
        cure = "Move them onto the data, or remove `updates` to use every row."
        raise analysis.fault("observations.updates", f"all fall in gaps of the data. {cure}")
    return channels


def _points(
    analysis: Analysis, source: ObservationSource, name: str, rows: Measurements, account: _Account
) -> Measurements:
    if source.update_hours is None:
        if len(rows) <= _MOST_ROWS:
            return rows
        points = rows.binned(min(analysis.site.steps_per_rotation, _MOST_BINS))
        account.notes.append(f"{name}: binned into {len(points):,} values of the same weight.")
        return points
    wanted = source.update_hours
    points = rows.interpolated(wanted, source.max_gap_hours)
    account.notes.append(f"{name}: {len(points)} updates, interpolated between rows.")
    if (missed := np.setdiff1d(wanted, points.hours)).size:
        times = ", ".join(map(clock, missed[:6])) + (" and more" if missed.size > 6 else "")
        account.warnings.append(
            f"{name} has no update at {times}: the rows on either side are more than "
            f"`max_gap_hours` ({source.max_gap_hours:g}) apart."
        )
    if np.unique(np.searchsorted(rows.hours, points.hours - 1e-3)).size < len(points):
        account.warnings.append(
            f"`updates` are closer than the rows of {name}, so data count more than once and the "
            "intervals are too narrow. Use fewer updates, or remove `updates`."
        )
    return points


def _generated(
    analysis: Analysis, source: ObservationSource, sky: Day, account: _Account
) -> list[_Measured]:
    assert source.synthetic and source.update_hours is not None
    truth = analysis.parameters.fixed | dict(source.synthetic.truth)
    spot, alone = Spot(analysis.ground, sky, truth), np.empty((0, 1))
    hours = source.update_hours
    temperature = between_steps(spot.periodic(alone).surface, step_position(hours, sky.steps))
    channels = []
    for index, (name, channel) in enumerate(sorted(source.channels.items())):
        unit = declared_unit(channel)
        sensor = Sensor(name, channel.quantity, unit.standard, read_band(channel, unit.standard))
        value = sensor.reading(temperature, spot.parameters(alone))[:, 0]
        sigma, shared = (
            np.full(hours.size, given or 0.0) * unit.scale
            for given in (channel.sigma, channel.shared_sigma)
        )
        series = Measurements.of(hours, value, sigma, shared)
        if source.synthetic.noise:
            slope, levels = sensor.per_kelvin(value), noise_of(truth)
            own = Likelihood(value, sigma, shared, np.zeros(hours.size, int), slope)
            random = analysis.random_stream("synthetic", index)
            noisy = own.simulated(value, Noise(levels.model_error), random).observed
            # Every channel draws the same misfit, from the same numbers.
            common = replace(own, sigma=0 * sigma, shared_sigma=0 * sigma, hours=unbroken(hours))
            random = analysis.random_stream("misfit")
            noisy += common.draw_errors(levels, 1, random)[2][:, 0]
            series = replace(series, value=noisy)
        channels.append(_Measured(sensor, series, series))
    values = ", ".join(
        f"{name} {value:g}" for name, value in sorted(source.synthetic.truth.items())
    )
    kind = "noisy" if source.synthetic.noise else "noise-free"
    account.notes.append(f"{hours.size} {kind} times generated by the model itself, at {values}.")
    return channels


def _add_channels(result: Result, sensors: list[Sensor]) -> None:
    result.add("channel", "channel", [s.name for s in sensors], "channel", None)
    result.add("channel_quantity", "channel", [s.quantity for s in sensors], "quantity", None)
    result.add("channel_unit", "channel", [s.unit for s in sensors], "unit of its values", None)
    bands = np.zeros((2, len(sensors), max(s.band.weights.size if s.band else 1 for s in sensors)))
    for index, sensor in enumerate(sensors):
        if band := sensor.band:
            bands[:, index, : band.weights.size] = band.wavelengths, band.weights
    result.add("band_wavelength", "channel band_node", bands[0], "quadrature node", "um")
    result.add("band_weight", "channel band_node", bands[1], "quadrature weight; 0 pads", None)


def _add_measurements(result: Result, channels: list[_Measured], steps: int) -> None:
    units = {channel.sensor.unit for channel in channels}
    unit = units.pop() if len(units) == 1 else None
    for dim, prefix, parts in (
        ("observation", "", [channel.points for channel in channels]),
        ("row", "row_", [channel.rows for channel in channels]),
    ):
        joined = Measurements.joined(parts)
        order = np.argsort(step_position(joined.hours, steps), kind="stable")
        index = np.repeat(np.arange(len(parts), dtype=np.int32), [len(part) for part in parts])
        joined = joined[order]
        result.add(f"{prefix}local_time", dim, joined.hours, "local time, 24 hours a day", "h")
        result.add(f"{prefix}channel_index", dim, index[order], "position in `channel`", "1")
        result.add(f"{prefix}observed", dim, joined.value, "observed value", unit)
        result.add(f"{prefix}sigma", dim, joined.sigma, "independent error, 1 sigma", unit)
        result.add(f"{prefix}shared_sigma", dim, joined.shared_sigma, "shared error, 1 sigma", unit)
        if not prefix:
            slope = np.concatenate([c.sensor.per_kelvin(c.points.value) for c in channels])[order]
            result.add("per_kelvin", dim, slope, "change of the value per kelvin", None)
            result.add("line", dim, joined.line.astype(np.int32), "its line in the file", "1")
            result.add("count", dim, joined.count, "rows that it stands for", "1")
            result.add("scatter", dim, joined.scatter, "their chi-square within the bin", "1")


def _add_surroundings(result: Result, channels: list[_Measured], steps: int) -> None:
    """From the channel that covers the day best and, among those, is the most precise."""

    def rank(channel: _Measured) -> tuple[float, float]:
        rows = channel.rows
        error = np.hypot(rows.sigma, rows.shared_sigma) / channel.sensor.per_kelvin(rows.value)
        return np.ceil(Gap(rows.hours).width), float(np.median(error))

    best = min(channels, key=rank)
    rows = best.rows.averaged(best.rows.hours)
    kelvin = around_the_clock(step_hours(steps), rows.hours, best.sensor.kelvin(rows.value))
    gap = Gap(rows.hours)
    result.add(
        "surroundings_temperature", "step", kelvin, "temperature of the surroundings", "K",
        channel=best.sensor.name, widest_gap_hours=gap.width, widest_gap=str(gap),
    )  # fmt: skip


JOB = prepare_observations
