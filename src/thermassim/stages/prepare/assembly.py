"""Everything that a fit takes from the user's files, as one result."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.clock import (
    Gap,
    around_the_clock,
    instants_of,
    seconds_of,
    step_hours,
)
from thermassim.data.measurements import Measurements
from thermassim.io.ephemeris.daily_sun import read_day
from thermassim.io.ephemeris.dates import Dates, read_dates
from thermassim.io.results.result import Result
from thermassim.io.results.sky_layout import FINE, add_sky
from thermassim.io.tables.rows import ChannelRows, read_rows
from thermassim.model.observer import Sensor
from thermassim.physics.sky.schedule import visible_eclipses
from thermassim.physics.sky.skies import Day, Sky
from thermassim.stages.prepare.selection import Account, Measured, select_channels
from thermassim.stages.prepare.synthetic import generate_channels, generated_times

_ECLIPSES_SHOWN = 3
REFINEMENT, _MOST_STEPS_REFINED = 4, 25_000  # of the steps that show the numerical error


def prepare_observations(analysis: Analysis) -> Result:
    if analysis.observations.synthetic:
        return assemble(analysis, None, Account())
    table, notes, warnings, _ = read_rows(analysis.observations)
    return assemble(analysis, table, Account(notes, warnings))


def assemble(
    analysis: Analysis,
    table: Mapping[str, ChannelRows] | None,
    account: Account,
    refined: bool = True,
) -> Result:
    """From each channel's valid rows or, without any, from the model."""
    dates = None
    if analysis.has_timeline:
        times = (
            np.concatenate([r.series.utc for r in table.values()])
            if table
            else generated_times(analysis)
        )
        dates = read_dates(analysis.timeline, analysis.site, (times.min(), times.max()))
        account.notes.append(str(dates))
        if table and analysis.timeline.between:
            account.notes.append("`timeline.between` selects no rows; `observations.between` does.")
        if analysis.timeline.spice and not (analysis.site.latitude or analysis.site.longitude):
            account.warnings.append(
                "the site is at 0°, 0°. If it is not, give its `site.longitude`."
            )
    sky = dates.sky() if dates else Day(read_day(analysis.site, account.warnings.append))
    course = dates.course if dates else None
    if table:
        channels = select_channels(analysis, table, course, account)
    else:
        channels = generate_channels(analysis, sky, course, account)
    result = Result(attrs={"title": "Observations and sunlight, as the methods see them"})
    _add_channels(result, [channel.sensor for channel in channels])
    _add_measurements(result, channels, sky)
    add_sky(result, sky)
    if table and refined and sky.steps + sky.cycle.steps * bool(dates) <= _MOST_STEPS_REFINED:
        steps = REFINEMENT * sky.steps
        fine = (
            dates.sky(REFINEMENT)
            if dates
            else Day(read_day(replace(analysis.site, steps_per_rotation=steps)))
        )
        add_sky(result, fine, FINE)
    if dates:
        _add_eclipses(result, dates)
    if analysis.site.surroundings == "observed":
        _add_surroundings(result, channels, sky.steps)
    result.attrs |= {"notes": "\n".join(account.notes), "warnings": "\n".join(account.warnings)}
    return result


def _add_eclipses(result: Result, dates: Dates) -> None:
    """The few that hold the most rows, which the figures show closely."""
    found = visible_eclipses(dates.course, *dates.span)
    rows = np.diff(np.searchsorted(seconds_of(result["row_time"]), found))[:, 0]
    best = np.sort(np.argsort(-rows, kind="stable")[: min(_ECLIPSES_SHOWN, np.count_nonzero(rows))])
    if best.size:
        result.add(
            "eclipse_time", "eclipse end", instants_of(found[best]), "its beginning and end", None
        )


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


def _add_measurements(result: Result, channels: list[Measured], sky: Sky) -> None:
    units = {channel.sensor.unit for channel in channels}
    unit = units.pop() if len(units) == 1 else None
    for dim, prefix, parts in (
        ("observation", "", [channel.points for channel in channels]),
        ("row", "row_", [channel.rows for channel in channels]),
    ):
        joined = Measurements.joined(parts)
        order = np.argsort(sky.position(joined.hours, joined.utc), kind="stable")
        index = np.repeat(np.arange(len(parts), dtype=np.int32), [len(part) for part in parts])
        joined = joined[order]
        result.add(f"{prefix}local_time", dim, joined.hours, "local time, 24 hours a day", "h")
        if not isinstance(sky, Day):
            result.add(f"{prefix}time", dim, instants_of(joined.utc), "UTC", None)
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
