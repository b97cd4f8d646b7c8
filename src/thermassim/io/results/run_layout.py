"""``lookup.nc``, and the files of single runs. A posterior holds the same over ``simulation``."""

from collections.abc import Sequence

import numpy as np

from thermassim.data.labels import Label
from thermassim.data.runs import Ensembles, Lookup, SamplerRuns
from thermassim.io.results.layout import (
    Layout,
    accuracies_of,
    add_accuracy,
    add_depth,
    add_labelled,
    label_of,
    labels_over,
)
from thermassim.io.results.result import Result, Variable

RUN = "simulation"


def _encode_lookup(lookup: Lookup) -> Result:
    name = lookup.parameter.name
    title = "Periodic temperature profiles at noon, or at the start of a timeline"
    result = Result(attrs={"title": title, "parameter": name})
    add_labelled(result, lookup.parameter, name, lookup.points)
    result.add("temperature", f"{name} node", lookup.temperature, "temperature at noon", "K")
    add_depth(result, lookup.depth_label, f"{name} node", lookup.depth)
    if lookup.crater_temperature is not None:
        text = "the same in the crater, by node and then element"
        dims = f"{name} crater_node"
        result.add("crater_temperature", dims, lookup.crater_temperature, text, "K")
    return result


def _decode_lookup(result: Result) -> Lookup:
    name = result.attrs["parameter"]
    return Lookup(
        parameter=label_of(result, name),
        points=result[name],
        temperature=result["temperature"],
        depth=result["depth"],
        depth_label=label_of(result, "depth"),
        crater_temperature=result.get("crater_temperature"),
    )


def add_ensembles(result: Result, runs: Ensembles) -> None:
    dims = f"{RUN} member"
    for label in runs.labels:
        add_labelled(result, label, dims, runs.samples[label.name])
        add_labelled(result, label, f"{dims} rotation", runs.history[label.name], "_history")
        if runs.track:
            add_labelled(result, label, f"{dims} update", runs.track[label.name], "_track")
    text = "temperature at the last update"
    result.add("temperature", f"{dims} node", runs.temperature, text, "K")
    text = "value after its last update"
    result.add("analysis", f"{dims} observation", runs.updated, text, runs.unit)
    result.add("unphysical", RUN, runs.unphysical, "members that became unphysical", "1")


def holds_ensembles(result: Result) -> bool:
    return "analysis" in result.variables


def ensembles_of(result: Result, labels: Sequence[Label]) -> Ensembles:
    names = [label.name for label in labels]
    tracked = [name for name in names if f"{name}_track" in result.variables]
    return Ensembles(
        labels=labels,
        history={name: result[f"{name}_history"] for name in names},
        track={name: result[f"{name}_track"] for name in tracked},
        temperature=result["temperature"],
        updated=result["analysis"],
        unit=result.variables["analysis"].attrs.get("units"),
        unphysical=_counts(result, "unphysical", len(result["analysis"])),
    )


def add_sampler_runs(result: Result, runs: SamplerRuns) -> None:
    for label in runs.labels:
        add_labelled(result, label, f"{RUN} member", runs.samples[label.name])
    result.add("run_log_evidence", RUN, runs.log_evidence, "natural log of the evidence", "1")
    result.add("stages", RUN, runs.stages, "tempering stages", "1")
    result.add("evaluations", RUN, runs.evaluations, "predictions made", "1")
    text = "draws from the prior that were unphysical"
    result.add("unphysical", RUN, runs.unphysical, text, "1")
    result.add("swarm_stages", RUN, runs.swarm_stages, "stages that fell back on the swarm", "1")
    result.add("unmixed_stages", RUN, runs.unmixed_stages, "those whose moves did not mix", "1")
    add_accuracy(result, RUN, runs.accuracy)


def sampler_runs_of(result: Result, labels: Sequence[Label]) -> SamplerRuns:
    count = len(result["stages"])
    return SamplerRuns(
        labels=labels,
        samples={label.name: result[label.name] for label in labels},
        log_evidence=result["run_log_evidence"],
        stages=result["stages"],
        evaluations=result["evaluations"],
        unphysical=_counts(result, "unphysical", count),
        swarm_stages=_counts(result, "swarm_stages", count),
        unmixed_stages=_counts(result, "unmixed_stages", count),
        accuracy=accuracies_of(result, count),
    )


def _counts(result: Result, name: str, runs: int) -> np.ndarray:
    """Zero in files of a version that did not count this."""
    return result[name] if name in result.variables else np.zeros(runs, int)


def _as_one_run(stacked: Result, title: str) -> Result:
    variables = {
        name: Variable(dims[1:], np.asarray(values[0]), attrs)
        for name, (dims, values, attrs) in stacked.variables.items()
    }
    return Result(variables, {"title": title})


def _as_stack(one_run: Result) -> Result:
    variables = {
        name: Variable((RUN, *dims), values[None], attrs)
        for name, (dims, values, attrs) in one_run.variables.items()
    }
    return Result(variables)


def _encode_simulation(run: Ensembles) -> Result:
    stacked = Result()
    add_ensembles(stacked, run)
    return _as_one_run(stacked, "One run of the Ensemble Square Root Filter")


def _decode_simulation(result: Result) -> Ensembles:
    return ensembles_of(_as_stack(result), labels_over(result, "member"))


def _encode_sampler_run(run: SamplerRuns) -> Result:
    stacked = Result()
    add_sampler_runs(stacked, run)
    return _as_one_run(stacked, "One run of the tempered sampler")


def _decode_sampler_run(result: Result) -> SamplerRuns:
    return sampler_runs_of(_as_stack(result), labels_over(result, "member"))


LOOKUP = Layout(_encode_lookup, _decode_lookup)
SIMULATION = Layout(_encode_simulation, _decode_simulation)
SAMPLER_RUN = Layout(_encode_sampler_run, _decode_sampler_run)
