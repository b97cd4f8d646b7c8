"""The layouts of a spot's posterior and of its forward model, which share their temperatures.

``POSTERIOR`` serves ``posterior.nc`` and ``smc.nc``, and ``SIMULATED`` the output of ``simulate``.
As in ``spot_files``, the functions here handle only the fields that are marked ``BY_HAND``.
"""

from typing import Any

from numpy.typing import NDArray

from thermassim.arrays import Stamps
from thermassim.data.observations import LOCAL_TIME_TEXT
from thermassim.data.posterior import QUANTILES, Curves, Estimate, Estimates, Posterior
from thermassim.data.runs import Ensembles, SamplerRuns
from thermassim.data.simulated import Profiles, Simulated, SunTrack
from thermassim.data.storage import ENSEMBLE, RUN
from thermassim.io.results.codec import (
    Fields,
    Layout,
    Scope,
    add_labelled,
    encode,
    label_of,
    layout_of,
    read,
    reads,
    stored_names,
    write,
    writes,
)
from thermassim.io.results.result import Result
from thermassim.io.results.spot_files import add_depth

_RUN_TITLES = {
    Ensembles: "Final ensembles of the Ensemble Square Root Filter",
    SamplerRuns: "Bayesian posterior from the tempered sampler",
}


# Temperatures over depth and time.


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
    add_depth(result, profiles.depth_label, node, profiles.depth)


def _profiles_of(result: Result, name: str) -> Profiles:
    time = result.variables[name].dims[0]
    return Profiles(result[time], result[name], result["depth"], label_of(result, "depth"))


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


# The estimates.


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


POSTERIOR: Layout[Posterior] = Layout(encode_posterior, lambda result: read(Posterior, result))
SIMULATED = layout_of(Simulated, "Temperatures of the forward model")
