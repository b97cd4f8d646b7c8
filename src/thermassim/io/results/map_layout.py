"""``map.nc`` and its parts."""

import numpy as np

from thermassim.data.site_map import LawLayer, Layer, Map
from thermassim.inference.statistics import STATISTICS
from thermassim.io.results.layout import (
    Layout,
    accuracy_of,
    add_accuracy,
    add_remarks,
    label_of,
    labels_over,
)
from thermassim.io.results.result import Result


def _add_layer(result: Result, layer: Layer) -> None:
    name, text, unit, period = layer.label
    period = float(period) if period else None
    result.add(name, "site member", layer.members, text, unit, gaps=True, period=period)
    result.add(f"{name}_summary", "site statistic", layer.summary, text, unit, gaps=True)


def _encode_part(part: Map) -> Result:
    result = Result(attrs={"title": "One chunk of a map", "parameters": " ".join(part.parameters)})
    result.add("site", "site", part.names, "name of the site", None)
    result.add("latitude", "site", part.latitude, "planetocentric latitude", "degree", gaps=True)
    result.add("longitude", "site", part.longitude, "east longitude", "degree", gaps=True)
    text = "least misfit among the members"
    result.add("chi_square", "site", part.chi_square, text, "1", gaps=True)
    text = "natural log of the evidence"
    result.add("log_evidence", "site", part.log_evidence, text, "1", gaps=True)
    result.add("rows", "site", part.rows.astype(np.int32), "values fitted", "1")
    result.add("evaluations", "site", part.evaluations.astype(np.int32), "predictions made", "1")
    add_accuracy(result, "site", part.accuracy)
    result.add("flags", "site", part.flags, "what to distrust", None)
    result.add("failure", "site", part.failure, "why there is no fit", None)
    for layer in part.layers.values():
        _add_layer(result, layer)
    for name, flags in part.parameter_flags.items():
        result.add(f"{name}_flags", "site", flags, f"what to distrust in {name}", None)
    for law in part.laws:
        name, text = f"{law.quantity}_{law.law}", f"{law.quantity} ({law.law})"
        dims = "site statistic"
        result.add(name, dims, law.summary, text, law.unit, gaps=True, law=law.law)
    return result


def _encode(whole: Map) -> Result:
    result = _encode_part(whole)
    result.add("statistic", "statistic", STATISTICS, "statistic", None)
    result.add_index("member", whole.members)
    result.attrs |= {
        "title": "Bayesian posterior of each site",
        "coordinates": "latitude longitude",
        "implied": " ".join(whole.implied),
        "assumes": whole.assumes,
    }
    add_remarks(result, whole.notes, whole.warnings)
    return result


def _decode(result: Result) -> Map:
    def layer(name: str) -> Layer:
        return Layer(label_of(result, name), result[name], result[f"{name}_summary"])

    sampled = [label.name for label in labels_over(result, "site", "member")]
    flagged = [name for name in sampled if f"{name}_flags" in result.variables]
    free = result.attrs.get("parameters", "").split() or flagged
    laws = [
        LawLayer(attrs["law"], name.removesuffix(f"_{attrs['law']}"), attrs["units"], values)
        for name, (_, values, attrs) in result.variables.items()
        if "law" in attrs
    ]
    return Map(
        names=result["site"],
        latitude=result["latitude"],
        longitude=result["longitude"],
        chi_square=result["chi_square"],
        log_evidence=result["log_evidence"],
        rows=result["rows"],
        evaluations=result["evaluations"],
        accuracy=accuracy_of(result, result["rows"].size),
        flags=result["flags"],
        failure=result["failure"],
        parameters={name: layer(name) for name in free},
        parameter_flags={name: result[f"{name}_flags"] for name in free},
        implied={name: layer(name) for name in sorted(sampled) if name not in free},
        laws=laws,
        assumes=result.attrs.get("assumes", ""),
        notes=result.lines("notes"),
        warnings=result.lines("warnings"),
    )


MAP_PART = Layout(_encode_part, _decode)
MAP = Layout(_encode, _decode)
MAP_SUMMARIES = Layout(_encode, _decode, without="member")
