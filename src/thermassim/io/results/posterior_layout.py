"""``posterior.nc`` and ``smc.nc``."""

from thermassim.data.posterior import (
    QUANTILES,
    Curves,
    Estimate,
    Estimates,
    Evidence,
    Fit,
    Posterior,
)
from thermassim.data.profiles import Profiles
from thermassim.data.runs import Ensembles
from thermassim.io.results.layout import Layout, add_depth, add_labelled, add_remarks, label_of
from thermassim.io.results.observation_layout import add_measured, measured_of
from thermassim.io.results.result import Result
from thermassim.io.results.run_layout import (
    RUN,
    add_ensembles,
    add_sampler_runs,
    ensembles_of,
    holds_ensembles,
    sampler_runs_of,
)

ENSEMBLE = f"{RUN} member"


def _encode(posterior: Posterior) -> Result:
    result = encode_estimates(posterior, posterior.measured.unit)
    add_measured(result, posterior.measured)
    _add_curves(result, posterior.curves, posterior.measured.unit)
    result.groups = for_arviz(result, list(posterior.estimates))
    return result


def _decode(result: Result) -> Posterior:
    shared = vars(estimates_of(result))
    return Posterior(**shared, measured=measured_of(result), curves=_curves_of(result))


def encode_estimates(posterior: Estimates, unit: str | None) -> Result:
    """What a spot's file and an asteroid's share. ``unit`` is that of the predictions."""
    result = Result()
    runs = posterior.runs
    if isinstance(runs, Ensembles):
        result.attrs["title"] = "Final ensembles of the Ensemble Square Root Filter"
        add_ensembles(result, runs)
        result.add_index("rotation", next(iter(runs.history.values())).shape[-1])
    else:
        result.attrs["title"] = "Bayesian posterior from the tempered sampler"
        add_sampler_runs(result, runs)
    for name, size in zip(ENSEMBLE.split(), posterior.fit.chi_square.shape, strict=True):
        result.add_index(name, size)
    for estimate in posterior.estimates.values():
        _add_estimate(result, estimate)
    _add_fit(result, posterior.fit, unit)
    if posterior.evidence:
        logarithm, error = posterior.evidence
        result.add("log_evidence", "", logarithm, "natural log of the evidence", "1")
        result.add("log_evidence_error", "", error, "its standard error between runs", "1")
    result.attrs |= {
        "method": posterior.method,
        "parameters": " ".join(posterior.parameters),
        "implied": " ".join(posterior.implied),
        "assumes": posterior.assumes,
    }
    if posterior.solved:
        result.attrs["solved"] = posterior.solved
    add_remarks(result, posterior.notes, posterior.warnings)
    return result


def estimates_of(result: Result) -> Estimates:
    parameters = {name: _estimate_of(result, name) for name in result.attrs["parameters"].split()}
    labels = [estimate.label for estimate in parameters.values()]
    runs_of = ensembles_of if holds_ensembles(result) else sampler_runs_of
    evidence = None
    if "log_evidence" in result.variables:
        evidence = Evidence(float(result["log_evidence"]), float(result["log_evidence_error"]))
    best = float(result.attrs["best_chi_square"])
    return Estimates(
        runs=runs_of(result, labels),
        parameters=parameters,
        implied={name: _estimate_of(result, name) for name in result.attrs["implied"].split()},
        fit=Fit(result["predicted"], result["chi_square"], best, result.get("misfit")),
        assumes=result.attrs.get("assumes", ""),
        notes=result.lines("notes"),
        warnings=result.lines("warnings"),
        evidence=evidence,
        solved=result.attrs.get("solved", ""),
    )


def _add_estimate(result: Result, estimate: Estimate) -> None:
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


def _add_fit(result: Result, fit: Fit, unit: str | None) -> None:
    text = "periodic model at the member's parameters"
    result.add("predicted", f"{ENSEMBLE} observation", fit.predicted, text, unit)
    result.add("chi_square", ENSEMBLE, fit.chi_square, "misfit of `predicted`", "1")
    result.attrs["best_chi_square"] = fit.best_chi_square
    if fit.misfit is not None:
        text = "smooth part of observed - model"
        result.add("misfit", "quantile observation", fit.misfit, text, unit)


def _add_curves(result: Result, curves: Curves, unit: str | None) -> None:
    profiles = curves.profiles
    if curves.stamps.dtype.kind == "M":
        time, profile_time, text = "model_time", "profile_time", "ground temperature"
        result.add(time, time, curves.stamps, "UTC", None)
        result.add(profile_time, profile_time, profiles.stamps, "UTC", None)
    else:
        time, profile_time, text = "day_time", "day_time", "temperature of the best fit"
        result.add(time, time, curves.stamps, "local time, 24 hours a day", "h")
    if curves.updates is not None:
        meaning = "UTC of each update of the filter"
        result.add("update_time", "update", curves.updates, meaning, None)
    result.add("quantile", "quantile", QUANTILES, "quantile over members", "1")
    result.add("day_predicted", f"quantile channel {time}", curves.readings, "modelled day", unit)
    result.add("day_temperature", f"{profile_time} node", profiles.temperature, text, "K")
    add_depth(result, profiles.depth_label, "node", profiles.depth)


def _curves_of(result: Result) -> Curves:
    time = result.variables["day_predicted"].dims[-1]
    profile_time = result.variables["day_temperature"].dims[0]
    profiles = Profiles(
        result[profile_time], result["day_temperature"], result["depth"], label_of(result, "depth")
    )
    return Curves(result[time], result["day_predicted"], profiles, result.get("update_time"))


def for_arviz(result: Result, names: list[str]) -> dict[str, Result]:
    posterior = Result({n: result.variables[n]._replace(dims=("chain", "draw")) for n in names})
    posterior.add_index("chain", result[RUN].size)
    posterior.add_index("draw", result["member"].size)
    observed = Result({"observed": result.variables["observed"]})
    return {"posterior": posterior, "observed_data": observed}


POSTERIOR = Layout(_encode, _decode)
