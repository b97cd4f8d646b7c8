"""The layouts of the files that the analysis of one spot writes.

They are ``observations.nc``, ``lookup.nc``, the single runs of the filter (``SIMULATION``) and of
the sampler, ``posterior.nc`` and ``smc.nc`` (``POSTERIOR``), and the output of the forward model
(``SIMULATED``). Most variables are declared in ``thermassim.data``. The functions here read and
write only the fields that are marked ``BY_HAND``.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thermassim.arrays import Array, Stamps
from thermassim.clock import instants_of, seconds_of
from thermassim.data.labels import Label
from thermassim.data.observations import (
    LOCAL_TIME_TEXT,
    Channel,
    Measured,
    Measurements,
    Observations,
    Sensor,
    Series,
)
from thermassim.data.posterior import QUANTILES, Curves, Estimate, Estimates, Posterior
from thermassim.data.runs import Ensembles, Lookup, SamplerRuns
from thermassim.data.simulated import Profiles, Simulated, SunTrack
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
    stored_names,
    write,
    writes,
)
from thermassim.io.results.result import Result, Variable
from thermassim.physics.radiometry import Band
from thermassim.physics.sky.forcing import Day, Forcing, Sky, Timeline, with_surroundings

_FINE = "fine_"
_RUN_TITLES = {
    Ensembles: "Final ensembles of the Ensemble Square Root Filter",
    SamplerRuns: "Bayesian posterior from the tempered sampler",
}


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


# Temperatures over depth and time.


def _add_depth(result: Result, label: Label, dims: str, depth: Array) -> None:
    result.add("depth", dims, depth, label.text, label.unit, positive="down")


def _add_stamps(result: Result, name: str, stamps: Stamps) -> None:
    """Store dates or local times as a coordinate."""
    text, unit = ("UTC", None) if stamps.dtype.kind == "M" else (LOCAL_TIME_TEXT, "h")
    result.add(name, name, stamps, text, unit)


def _add_profiles(
    result: Result, profiles: Profiles, name: str, text: str, time: str, node: str
) -> None:
    """Store profiles over the dimensions ``time`` and ``node``.

    On a timeline they have fewer dates than ``time``, and so a dimension of their own.
    """
    if profiles.stamps.dtype.kind == "M":
        time = "profile_time"
        _add_stamps(result, time, profiles.stamps)
    result.add(name, f"{time} {node}", profiles.temperature, text, "K")
    _add_depth(result, profiles.depth_label, node, profiles.depth)


def _profiles_of(result: Result, name: str) -> Profiles:
    time = result.variables[name].dims[0]
    return Profiles(result[time], result[name], result["depth"], label_of(result, "depth"))


@writes(Lookup)
def _write_lookup(result: Result, lookup: Lookup, scope: Scope) -> None:
    name = result.attrs["parameter"] = lookup.parameter.name
    add_labelled(result, lookup.parameter, name, lookup.points)
    _add_depth(result, lookup.depth_label, f"{name} node", lookup.depth)


@reads(Lookup)
def _read_lookup(result: Result, scope: Scope) -> Fields:
    name = result.attrs["parameter"]
    return {
        "parameter": label_of(result, name),
        "points": result[name],
        "depth": result["depth"],
        "depth_label": label_of(result, "depth"),
    }


@writes(Curves)
def _write_curves(result: Result, curves: Curves, scope: Scope) -> None:
    _add_stamps(result, curves.time, curves.stamps)
    result.add("quantile", "quantile", QUANTILES, "quantile over members", "1")
    has_dates = curves.stamps.dtype.kind == "M"
    text = "ground temperature" if has_dates else "temperature of the best fit"
    _add_profiles(result, curves.profiles, "day_temperature", text, curves.time, "node")


@reads(Curves)
def _read_curves(result: Result, scope: Scope) -> Fields:
    time = result.variables["day_predicted"].dims[-1]
    return {"stamps": result[time], "profiles": _profiles_of(result, "day_temperature")}


@writes(Simulated)
def _write_simulated(result: Result, day: Simulated, scope: Scope) -> None:
    _add_stamps(result, day.time, day.stamps)
    if day.sun:
        write(result, day.sun)
    _add_profiles(result, day.profiles, "temperature", "ground temperature", day.time, "depth")


@reads(Simulated)
def _read_simulated(result: Result, scope: Scope) -> Fields:
    [time] = result.variables["surface_temperature"].dims
    others = {time} | stored_names(Simulated) | stored_names(SunTrack)
    channels = [
        name
        for name, found in result.variables.items()
        if found.dims == (time,) and name not in others
    ]
    return {
        "stamps": result[time],
        "sun": read(SunTrack, result) if time == "time" else None,
        "readings": {label_of(result, name): result[name] for name in channels},
        "profiles": _profiles_of(result, "temperature"),
        "assumed": {},
    }


def columns_over_time(day: Simulated) -> dict[str, NDArray[Any]]:
    """Return the variables of a simulation that depend on time alone, as a table's columns."""
    variables = SIMULATED.encode(day).variables
    return {name: values for name, (dims, values, _) in variables.items() if dims == (day.time,)}


# Runs and posteriors.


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


@writes(Estimates)
def _write_estimates(result: Result, posterior: Estimates, scope: Scope) -> None:
    runs = posterior.runs
    write(result, runs)
    if isinstance(runs, Ensembles):
        result.add_index("rotation", next(iter(runs.history.values())).shape[-1])
    for name, size in zip(ENSEMBLE.split(), posterior.fit.chi_square.shape, strict=True):
        result.add_index(name, size)
    for estimate in posterior.estimates.values():
        _add_estimate(result, estimate)
    result.attrs |= {
        "method": posterior.method,
        "parameters": " ".join(posterior.parameters),
        "implied": " ".join(posterior.implied),
    }


@reads(Estimates)
def _read_estimates(result: Result, scope: Scope) -> Fields:
    def listed_in(attribute: str) -> dict[str, Estimate]:
        return {name: _estimate_of(result, name) for name in result.attrs[attribute].split()}

    return {
        "parameters": listed_in("parameters"),
        "implied": listed_in("implied"),
        "runs": read(Ensembles if "analysis" in result.variables else SamplerRuns, result),
    }


def _add_estimate(result: Result, estimate: Estimate) -> None:
    """Store the samples of one quantity, with its diagnostics as attributes, and its prior."""
    label = estimate.label
    result.add(
        label.name,
        ENSEMBLE,
        estimate.values,
        label.text,
        label.unit,
        period=float(label.period) if label.period else None,
        lobes=estimate.lobes,
        r_hat=estimate.r_hat,
    )
    if estimate.prior is not None:
        add_labelled(result, label, "prior_draw", estimate.prior, "_prior")


def _estimate_of(result: Result, name: str) -> Estimate:
    attrs = result.variables[name].attrs
    prior = result.get(f"{name}_prior")
    label = label_of(result, name)
    return Estimate(label, result[name], prior, attrs.get("lobes"), attrs.get("r_hat"))


def encode_posterior(posterior: Estimates) -> Result:
    """Store the posterior of a spot or an asteroid, with the two groups that ArviZ reads."""
    result = encode(posterior, _RUN_TITLES[type(posterior.runs)])
    dims = "chain", "draw"
    samples = Result({n: result.variables[n]._replace(dims=dims) for n in posterior.estimates})
    samples.add_index("chain", result[RUN].size)
    samples.add_index("draw", result["member"].size)
    observed = Result({"observed": result.variables["observed"]})
    result.groups = {"posterior": samples, "observed_data": observed}
    return result


OBSERVATIONS = layout_of(Observations, "Observations and sunlight, as the methods see them")
LOOKUP = layout_of(Lookup, "Periodic temperature profiles at noon, or at the start of a timeline")
SIMULATION: Layout[Ensembles] = _single_run_layout(
    Ensembles, "One run of the Ensemble Square Root Filter"
)
SAMPLER_RUN: Layout[SamplerRuns] = _single_run_layout(
    SamplerRuns, "One run of the tempered sampler"
)
POSTERIOR: Layout[Posterior] = Layout(encode_posterior, lambda result: read(Posterior, result))
SIMULATED = layout_of(Simulated, "Temperatures of the forward model")
