"""The layouts of the files from which a spot's posterior is made.

They are ``observations.nc``, ``lookup.nc``, and the single runs of the filter (``SIMULATION``) and
of the sampler. Most variables are declared in ``thermassim.data``. The functions here read and
write only the fields that are marked ``BY_HAND``.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from thermassim.arrays import Array
from thermassim.clock import instants_of, seconds_of
from thermassim.data.labels import Label
from thermassim.data.observations import (
    Channel,
    Measured,
    Measurements,
    Observations,
    Sensor,
    Series,
)
from thermassim.data.runs import Ensembles, Lookup, SamplerRuns
from thermassim.data.storage import ENSEMBLE, RUN
from thermassim.io.results.codec import (
    Fields,
    Layout,
    Scope,
    add_labelled,
    encode,
    label_of,
    labels_over,
    layout_of,
    read,
    read_present,
    reads,
    write,
    writes,
)
from thermassim.io.results.result import Result, Variable
from thermassim.physics.radiometry import Band
from thermassim.physics.sky.forcing import Day, Forcing, Sky, Timeline, with_surroundings

_FINE = "fine_"


# The sunlight.


def _add_sky(result: Result, sky: Sky, prefix: str = "") -> None:
    """Store a sky. ``prefix`` tells several skies in one file apart."""
    _add_light(result, sky.light, prefix)
    if isinstance(sky, Day):
        return
    _add_light(result, sky.cycle, f"{prefix}spin_up_")
    result.add(
        f"{prefix}step_seconds",
        f"{prefix}interval",
        sky.step_seconds,
        "length of each step",
        "s",
        start=sky.start,
        day_seconds=sky.cycle.day_seconds,
        spin_up_steps=sky.cycle.steps_per_day,
    )


def _sky_of(result: Result, prefix: str = "") -> Sky:
    """Read a sky, which is a timeline if its steps have stored lengths and else a repeating day."""
    sun, flux, radius = _light_of(result, prefix)
    steps = result.variables.get(f"{prefix}step_seconds")
    if steps is None:
        return Day(Forcing(_day_seconds(result), flux.size - 1, sun, flux, radius))
    day_seconds = float(steps.attrs["day_seconds"])
    spin_up = _light_of(result, f"{prefix}spin_up_")
    cycle = Forcing(day_seconds, int(steps.attrs["spin_up_steps"]), *spin_up)
    return Timeline(cycle, float(steps.attrs["start"]), steps.values, sun, flux, radius)


def _day_seconds(result: Result) -> float:
    stated = result.variables["solar_flux"].attrs.get("day_seconds")
    if stated is None:  # Files from before version 0.3.0 give it only in their settings.
        return float(3600 * result.settings["body"]["day_length_hours"])
    return float(stated)


def _add_light(result: Result, light: Forcing, prefix: str) -> None:
    """Store the sun's direction, flux and angular radius at the end of each time step."""
    step = f"{prefix}step"
    direction = f"{prefix}sun_direction"
    result.add(direction, f"{step} east_north_up", light.sun, "unit vector to the sun", "1")
    result.add(
        f"{prefix}solar_flux",
        step,
        light.solar_flux,
        "solar flux after shade",
        "W m-2",
        day_seconds=light.day_seconds,
    )
    text = "angular radius of the sun's visible part"
    result.add(f"{prefix}sun_radius", step, light.radius, text, "radian")


def _light_of(result: Result, prefix: str) -> tuple[Array, Array, Array]:
    flux = result[f"{prefix}solar_flux"]
    radius = result.get(f"{prefix}sun_radius")
    if radius is None:  # Before version 0.3.0 the sun was a point.
        radius = np.zeros_like(flux)
    return result[f"{prefix}sun_direction"], flux, radius


# The observations.


@writes(Series)
def _write_rows(result: Result, series: Series, scope: Scope) -> None:
    """Store the columns that the rows have. Only fitted rows keep their bins and directions."""
    rows = series.rows
    is_fitted = not scope.prefix
    omit = [] if is_fitted else ["line", "count", "scatter"]
    if not is_fitted or series.views is None:
        omit += ["azimuth", "elevation"]
    if not is_fitted or not np.isfinite(rows.mirror_azimuth).all():
        omit += ["mirror_azimuth"]
    write(result, rows, scope, omit)
    if series.has_dates:
        result.add(f"{scope.prefix}time", scope.dim, series.stamps, "UTC", None)


@reads(Series)
def _read_rows(result: Result, scope: Scope) -> Fields:
    columns = read_present(Measurements, result, scope)
    if f"{scope.prefix}time" in result.variables:
        columns["utc"] = seconds_of(result[f"{scope.prefix}time"])
    shared = columns.pop("shared_sigma")
    return {"rows": Measurements.of(shared=shared, **columns)}


def add_channels(result: Result, channels: Sequence[Channel]) -> None:
    """Store the name, quantity and unit of each channel."""
    result.add("channel", "channel", [c.name for c in channels], "channel", None)
    result.add("channel_quantity", "channel", [c.quantity for c in channels], "quantity", None)
    result.add("channel_unit", "channel", [c.unit for c in channels], "unit of its values", None)


def _channels_of(result: Result) -> list[Channel]:
    columns = result["channel"], result["channel_quantity"], result["channel_unit"]
    return [Channel(*map(str, words)) for words in zip(*columns, strict=True)]


@writes(Measured)
def _write_measured(result: Result, measured: Measured, scope: Scope) -> None:
    add_channels(result, measured.channels)
    if measured.eclipses.size:
        moments = instants_of(measured.eclipses)
        result.add("eclipse_time", "eclipse end", moments, "its beginning and end", None)


@reads(Measured)
def _read_measured(result: Result, scope: Scope) -> Fields:
    eclipses = result.get("eclipse_time")
    return {
        "channels": _channels_of(result),
        "eclipses": np.empty((0, 2)) if eclipses is None else seconds_of(eclipses),
    }


def _add_bands(result: Result, sensors: Sequence[Sensor]) -> None:
    """Store the quadrature of each channel's band, padded with zeros to a common length."""
    nodes = max(sensor.band.weights.size if sensor.band else 1 for sensor in sensors)
    wavelengths, weights = np.zeros((2, len(sensors), nodes))
    for index, sensor in enumerate(sensors):
        if sensor.band:
            size = sensor.band.weights.size
            wavelengths[index, :size] = sensor.band.wavelengths
            weights[index, :size] = sensor.band.weights
    result.add("band_wavelength", "channel band_node", wavelengths, "quadrature node", "um")
    result.add("band_weight", "channel band_node", weights, "quadrature weight; 0 pads", None)


def _sensors_of(result: Result, channels: Sequence[Channel]) -> list[Sensor]:
    sensors = []
    for index, channel in enumerate(channels):
        weights = result["band_weight"][index]
        used = weights > 0
        band = Band(result["band_wavelength"][index, used], weights[used]) if used.any() else None
        sensors.append(Sensor(channel.name, channel.quantity, channel.unit, band))
    return sensors


@writes(Observations)
def _write_observations(result: Result, observations: Observations, scope: Scope) -> None:
    _add_bands(result, observations.sensors)
    _add_sky(result, observations.sky)
    if observations.fine_sky:
        _add_sky(result, observations.fine_sky, _FINE)


@reads(Observations)
def _read_observations(result: Result, scope: Scope) -> Fields:
    surroundings = result.get("surroundings_temperature")

    def stored_sky(prefix: str) -> Sky:
        sky = _sky_of(result, prefix)
        return sky if surroundings is None else with_surroundings(sky, surroundings)

    return {
        "sensors": _sensors_of(result, _channels_of(result)),
        "sky": stored_sky(""),
        "fine_sky": stored_sky(_FINE) if f"{_FINE}solar_flux" in result.variables else None,
    }


# The lookup table.


def add_depth(result: Result, label: Label, dims: str, depth: Array) -> None:
    """Store the depths of the ground's nodes."""
    result.add("depth", dims, depth, label.text, label.unit, positive="down")


@writes(Lookup)
def _write_lookup(result: Result, lookup: Lookup, scope: Scope) -> None:
    name = result.attrs["parameter"] = lookup.parameter.name
    add_labelled(result, lookup.parameter, name, lookup.points)
    add_depth(result, lookup.depth_label, f"{name} node", lookup.depth)


@reads(Lookup)
def _read_lookup(result: Result, scope: Scope) -> Fields:
    name = result.attrs["parameter"]
    return {
        "parameter": label_of(result, name),
        "points": result[name],
        "depth": result["depth"],
        "depth_label": label_of(result, "depth"),
    }


# The single runs of the two methods.


def _parameter_labels(result: Result) -> list[Label]:
    """Return the labels of the estimated parameters, which only a posterior's file lists."""
    if "parameters" not in result.attrs:
        return labels_over(result, *ENSEMBLE.split())
    return [label_of(result, name) for name in result.attrs["parameters"].split()]


@writes(Ensembles)
def _write_final_ensembles(result: Result, runs: Ensembles, scope: Scope) -> None:
    for label in runs.labels:
        add_labelled(result, label, ENSEMBLE, runs.samples[label.name])


@reads(Ensembles)
def _read_ensembles(result: Result, scope: Scope) -> Fields:
    unit = result.variables["analysis"].attrs.get("units")
    return {"labels": _parameter_labels(result), "unit": unit}


@reads(SamplerRuns)
def _read_sampler_runs(result: Result, scope: Scope) -> Fields:
    return {"labels": _parameter_labels(result)}


def _single_run_layout(kind: type[Any], title: str) -> Layout[Any]:
    """Return the layout of one run's file, which lacks the dimension that counts the runs."""
    return Layout(
        lambda run: _as_one_run(encode(run, title)),
        lambda result: read(kind, _as_stack(result)),
    )


def _as_one_run(stacked: Result) -> Result:
    """Drop the leading dimension of runs, which has length 1."""
    variables = {
        name: Variable(dims[1:], np.asarray(values[0]), attrs)
        for name, (dims, values, attrs) in stacked.variables.items()
    }
    return Result(variables, stacked.attrs)


def _as_stack(one_run: Result) -> Result:
    """Give the variables of a single run a leading dimension of runs."""
    variables = {
        name: Variable((RUN, *dims), values[None], attrs)
        for name, (dims, values, attrs) in one_run.variables.items()
    }
    return Result(variables, one_run.attrs)


OBSERVATIONS = layout_of(Observations, "Observations and sunlight, as the methods see them")
LOOKUP = layout_of(Lookup, "Periodic temperature profiles at noon, or at the start of a timeline")
SIMULATION: Layout[Ensembles] = _single_run_layout(
    Ensembles, "One run of the Ensemble Square Root Filter"
)
SAMPLER_RUN: Layout[SamplerRuns] = _single_run_layout(
    SamplerRuns, "One run of the tempered sampler"
)
