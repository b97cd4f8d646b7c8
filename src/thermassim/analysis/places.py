"""The sites of a map, and the ordinary analysis of any one of them."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.errors import ThermassimError, suggestion
from thermassim.io.formats.table import site_name
from thermassim.io.tables.angles import angle, degrees, from_east
from thermassim.io.tables.columns import open_table

_STEEP = 30  # elevation of the normal


class Place(NamedTuple):
    name: str
    latitude: float
    longitude: float
    parameters: dict[str, float]
    """NaN stands for a blank cell."""


def read_places(analysis: Analysis) -> tuple[list[Place], list[str]]:
    """And warnings on their table."""
    source = analysis.sites
    table = open_table(
        source, [source.name, source.latitude, source.longitude, *source.parameters.values()]
    )
    position = [angle(table, column).tolist() for column in (source.latitude, source.longitude)]
    own = {name: degrees(table, column).tolist() for name, column in source.parameters.items()}
    for name in (name for name in own if name.endswith("azimuth")):
        own[name] = from_east(np.array(own[name]), source.azimuth_from).tolist()
    places, rows = [], dict[str, int]()
    for row, (name, latitude, longitude) in enumerate(
        zip(table.texts(source.name), *position, strict=True)
    ):
        if not name or rows.setdefault(name, row) != row:
            fault = (
                f"{name!r:.60} is the name in {table.place(rows[name])} too" if name else "no name"
            )
            raise ThermassimError(
                f"{table.path}, {table.place(row)}: {fault}. Give each site its own."
            )
        places.append(
            Place(name, latitude, longitude, {n: values[row] for n, values in own.items()})
        )
    if not places:
        raise ThermassimError(f"{table.path}: the table holds no site. Check the column names.")
    warnings = [
        f"{source.file}: {note} If they are sites, move the names out of the first column."
        for note in table.notes
        if "of comment" in note
    ]
    if np.mean(np.array(own.get("elevation", [90])) < _STEEP) > 0.5:
        warnings.append(
            f"most sites are steeper than {90 - _STEEP}°. `elevation` is 90 minus the slope."
        )
    return places, warnings


def analysis_at(analysis: Analysis, place: Place) -> Analysis:
    """A blank parameter takes the config's value, if it gives one."""

    def fault(message: str) -> ThermassimError:
        return ThermassimError(f"{message}. Correct the site's row in the table of `sites`.")

    if not (abs(place.latitude) <= 90 and abs(place.longitude) <= 360):
        raise fault(
            f"latitude {place.latitude:g} and longitude {place.longitude:g} are no position"
        )
    values = {}
    for name, value in place.parameters.items():
        quantity, given = analysis.model_quantities[name], analysis.parameters.fixed.get(name)
        values[name] = given if math.isnan(value) and given is not None else value
        if not quantity.lowest <= values[name] <= quantity.highest:
            found = "blank" if math.isnan(value) else f"{value:g}"
            raise fault(
                f"{name} is {found}, and must be {quantity.lowest:g} to {quantity.highest:g}"
            )
    settings = analysis.pinned(values).settings
    site = settings["site"] | {"latitude": place.latitude, "longitude": place.longitude}
    return dataclasses.replace(analysis, settings=settings | {"site": site})


def narrowed(analysis: Analysis) -> Analysis:
    """With ``sites.only``, the analysis of that site."""
    if not analysis.only_site:
        return analysis
    places = {place.name: place for place in read_places(analysis)[0]}
    if (name := site_name(analysis.only_site)) not in places:
        raise analysis.fault("sites.only", f"no site {name!r}. {suggestion(name, [*places][:50])}")
    try:
        return analysis_at(analysis, places[name])
    except ThermassimError as error:
        raise analysis.fault("sites.only", str(error)) from None
