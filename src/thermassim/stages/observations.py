"""Everything that a fit takes from the user's files, as one result."""

from dataclasses import replace

import numpy as np

from thermassim.analysis.analysis import Analysis
from thermassim.clock import (
    Gap,
    around_the_clock,
    step_hours,
    step_position,
)
from thermassim.io.result import Result
from thermassim.io.sun import read_day
from thermassim.measurements import Measurements
from thermassim.model.observer import Sensor
from thermassim.physics.sky import Day
from thermassim.stages.selection import Account, Measured, read_channels
from thermassim.stages.synthetic import generate_channels

REFINEMENT, _MOST_STEPS_REFINED = 4, 25_000  # of the steps that show the numerical error


def prepare_observations(analysis: Analysis) -> Result:
    source, account = analysis.observations, Account()
    sky = Day(read_day(analysis.site, account.warnings.append))
    if source.synthetic:
        channels = generate_channels(analysis, sky, account)
    else:
        channels = read_channels(analysis, source, account)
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


def _add_measurements(result: Result, channels: list[Measured], steps: int) -> None:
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
        if not prefix and np.isfinite(joined.elevation).all():
            result.add("view_azimuth", dim, joined.azimuth, "azimuth of the observer", "degree")
            result.add("view_elevation", dim, joined.elevation, "its elevation", "degree")


def _add_surroundings(result: Result, channels: list[Measured], steps: int) -> None:
    """From the channel that covers the day best and, among those, is the most precise."""

    def rank(channel: Measured) -> tuple[float, float]:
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
