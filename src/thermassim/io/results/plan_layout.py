"""The files of a map's plan."""

import json

import numpy as np

from thermassim.data.measurements import Measurements
from thermassim.data.sites import ROW_FIELDS, Chunk, Outline, Sites
from thermassim.io.results.layout import Layout, add_remarks
from thermassim.io.results.result import Result


def _encode_chunk(chunk: Chunk) -> Result:
    sites = chunk.sites
    result = Result(attrs={"title": "The sites and rows of one chunk of a map"})
    result.attrs |= {"channels": json.dumps(chunk.units), "fixed": json.dumps([*sites.parameters])}
    result.add("site", "site", sites.names, "name of the site", None)
    result.add("latitude", "site", sites.latitude, "planetocentric latitude", "degree", gaps=True)
    result.add("longitude", "site", sites.longitude, "east longitude", "degree", gaps=True)
    for name, values in sites.parameters.items():
        result.add(f"fixed_{name}", "site", values, name, None, gaps=True)
    for index, rows in enumerate(chunk.rows.values()):
        for field in ("site", *ROW_FIELDS):
            values = getattr(rows, field)
            if not np.isnan(values).all():
                result.add(f"{field}_{index}", f"row_{index}", values, field, None, gaps=True)
    return result


def _decode_chunk(result: Result) -> Chunk:
    units = json.loads(result.attrs["channels"])
    fixed = {name: result[f"fixed_{name}"] for name in json.loads(result.attrs["fixed"])}
    rows = {}
    for index, name in enumerate(units):
        stored = {field: result.get(f"{field}_{index}") for field in ("site", *ROW_FIELDS)}
        more = {field: values for field, values in stored.items() if values is not None}
        required = [more.pop(field, np.empty(0)) for field in ROW_FIELDS[:4]]
        rows[name] = Measurements.of(*required, **more)
    return Chunk(Sites(result["site"], result["latitude"], result["longitude"], fixed), units, rows)


def _encode_outline(outline: Outline) -> Result:
    result = Result(attrs={"title": "How a map's chunks fit together"})
    result.attrs["signed_longitudes"] = int(outline.signed_longitudes)
    result.add("order", "site", outline.order, "place in the map", "1")
    add_remarks(result, outline.notes, outline.warnings)
    return result


def _decode_outline(result: Result) -> Outline:
    signed = bool(result.attrs["signed_longitudes"])
    return Outline(result["order"], signed, result.lines("notes"), result.lines("warnings"))


CHUNK = Layout(_encode_chunk, _decode_chunk)
OUTLINE = Layout(_encode_outline, _decode_outline)
