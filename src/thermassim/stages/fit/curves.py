"""The modelled readings and ground between the measurements, for the figures."""

import numpy as np

from thermassim.arrays import Array
from thermassim.clock import instants_of, seconds_of, since, step_hours
from thermassim.io.results.result import Result
from thermassim.model.observed_spot import ObservedSpot
from thermassim.model.spot import Spot
from thermassim.physics.sky.skies import Timeline

QUANTILES = (0.025, 0.5, 0.975)
_TIMES, _MEMBERS = 240, 200
_DATES, _DATES_A_DAY, _MOST_DATES, _MEMBERS_ON_A_TIMELINE = 2000, 16, 20_000, 64
_DAYS_RESOLVED = 20


def add_curves(result: Result, model: ObservedSpot, samples: Array, best: Array) -> None:
    spot, sky = model.spot, model.spot.sky
    if isinstance(sky, Timeline):
        first, last = seconds_of(result["row_time"][[0, -1]])
        times = _dates(result, sky, first, last)
        result.add("model_time", "model_time", instants_of(times), "UTC", None)
        updates = result["time"][[rows.stop - 1 for rows in model.updates]]
        result.add("update_time", "update", updates, "UTC of each update of the filter", None)
        _add_readings(result, model, samples, sky.position(times, times), "model_time")
        add_dated_profiles(result, spot, sky, best, (first, last), "day_temperature", "node")
    else:
        steps = np.unique(np.rint(np.linspace(0, sky.steps, _TIMES + 1)[1:]).astype(int))
        hours = since(step_hours(sky.steps)[steps], 0)
        order = np.argsort(hours)
        result.add("day_time", "day_time", hours[order], "local time, 24 hours a day", "h")
        _add_readings(result, model, samples, steps[order].astype(float), "day_time")
        profiles = spot.profiles_at(best, steps)[order]
        result.add("day_temperature", "day_time node", profiles, "temperature of the best fit", "K")
    depths = spot.ground.depths(spot.parameters(best))[:, 0]
    result.add("depth", "node", depths, *spot.ground.depth_label, positive="down")


def _dates(result: Result, sky: Timeline, first: float, last: float) -> Array:
    count = np.clip(_DATES_A_DAY * (last - first) / sky.cycle.day_seconds, _DATES, _MOST_DATES)
    times = [np.linspace(first, last, int(count))]
    for start, end in (
        seconds_of(result["eclipse_time"]) if "eclipse_time" in result.variables else ()
    ):
        times.append(np.linspace(1.5 * start - 0.5 * end, 1.5 * end - 0.5 * start, _TIMES))
    return np.unique(np.concatenate(times).clip(first, last).round(3))


def _add_readings(
    result: Result, model: ObservedSpot, samples: Array, position: Array, dim: str
) -> None:
    count, sensors = _MEMBERS if dim == "day_time" else _MEMBERS_ON_A_TIMELINE, len(model.sensors)
    some = samples[:, np.linspace(0, samples.shape[1] - 1, count).astype(int)]
    channels = np.tile(np.arange(sensors), position.size)
    curves = ObservedSpot(model.spot, model.sensors, position.repeat(sensors), channels)
    readings = np.hstack([*map(curves.predict, np.array_split(some, -(-count // curves.batch), 1))])
    bands = np.quantile(readings[:, np.isfinite(readings).all(axis=0)], QUANTILES, axis=1)
    unit = result.variables["observed"].attrs.get("units")
    result.add("quantile", "quantile", QUANTILES, "quantile over members", "1")
    by_channel = bands.reshape(len(bands), -1, sensors).mT
    result.add("day_predicted", f"quantile channel {dim}", by_channel, "modelled day", unit)


def add_dated_profiles(
    result: Result,
    spot: Spot,
    sky: Timeline,
    sample: Array,
    span: tuple[float, float],
    name: str,
    dim: str,
) -> None:
    """Over many days they are whole days apart, and so show the seasons and no aliased day."""
    day, stride = sky.cycle.day_seconds, (span[1] - span[0]) / _TIMES
    stride = day * np.ceil(stride / day) if stride * _TIMES > _DAYS_RESOLVED * day else stride
    times = np.arange(span[0], span[1] + 1, max(stride, 1))
    steps = np.unique(np.rint(sky.position(times, times)).astype(int))
    result.add("profile_time", "profile_time", instants_of(sky.times[steps]), "UTC", None)
    result.add(
        name, f"profile_time {dim}", spot.profiles_at(sample, steps), "ground temperature", "K"
    )
