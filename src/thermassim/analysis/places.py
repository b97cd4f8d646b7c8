"""The sites of a map, and the ordinary analysis of any one of them."""

import dataclasses
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.errors import ThermassimError, suggestion
from thermassim.io.ephemeris.footings import doubts_on_level, known_radii, required_radii
from thermassim.io.formats.table import Table, site_name
from thermassim.io.tables.angles import degrees, from_east
from thermassim.io.tables.columns import open_table
from thermassim.io.tables.positions import read_positions
from thermassim.physics.sky.ellipsoid import planetocentric, tilt_at

_STEEP = 30  # elevation of the normal
_NO_ASPECT = -1  # as GIS tools mark a level cell


class Place(NamedTuple):
    name: str
    latitude: float
    """Planetocentric."""
    longitude: float
    """East."""
    parameters: dict[str, float]
    """NaN stands for a blank cell."""


def read_places(analysis: Analysis) -> tuple[list[Place], list[str], list[str]]:
    """And notes and warnings on their table."""
    source = analysis.sites
    table = open_table(
        source, [source.name, source.latitude, source.longitude, *source.parameters.values()]
    )
    north, east, notes, warnings = _located(analysis, table)
    own = {name: _parameter(analysis, table, name).tolist() for name in source.parameters}
    places, rows = [], dict[str, int]()
    for row, (name, latitude, longitude) in enumerate(
        zip(table.texts(source.name), north.tolist(), east.tolist(), strict=True)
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
    warnings += [
        f"{source.file}: {note} If they are sites, move the names out of the first column."
        for note in table.notes
        if "of comment" in note
    ]
    if np.mean(np.array(own.get("elevation", [90])) < _STEEP) > 0.5:
        warnings.append(
            f"most sites are steeper than {90 - _STEEP}°. `elevation` is 90 minus the slope."
        )
    return places, notes, warnings


def _located(analysis: Analysis, table: Table) -> tuple[Array, Array, list[str], list[str]]:
    """Planetocentric latitudes and east longitudes, with notes and warnings."""
    source = analysis.sites
    latitude, longitude, planetographic, was_west = read_positions(table, source)
    radii = known_radii(source.radii_km, analysis.spice)
    notes = ["Results give planetocentric latitudes and east longitudes."]
    if was_west:
        notes.append(f"Column {source.longitude!r} is converted from west longitudes.")
    if planetographic:
        needed_by = f"the planetographic column {source.latitude!r} of {table.path}"
        latitude = planetocentric(latitude, longitude, required_radii(source, radii, needed_by))
        notes.append(f"Column {source.latitude!r} is converted from planetographic latitudes.")
    if source.level == "ellipsoid":
        required_radii(source, radii, "`level: ellipsoid`")
        notes.append("Level ground is the ellipsoid's.")
    warnings = doubts_on_level(source.level, tilt_at(latitude, longitude, radii)) if radii else []
    return latitude, longitude, notes, warnings


def _parameter(analysis: Analysis, table: Table, name: str) -> Array:
    source = analysis.sites
    column = source.parameters[name]
    if analysis.model_quantities[name].unit != "degree":
        return table.numbers(column)
    if not name.endswith("azimuth"):
        return degrees(table, column)
    azimuth = degrees(table, column)
    # Beside other negative bearings, -1 is one of them.
    if source.azimuth_from == "north" and (azimuth[azimuth < 0] == _NO_ASPECT).all():
        azimuth = np.where(azimuth == _NO_ASPECT, np.nan, azimuth)
    return from_east(azimuth, source.azimuth_from)


def analysis_at(analysis: Analysis, place: Place) -> Analysis:
    """A blank parameter takes the config's value, if it gives one."""

    def fault(message: str) -> ThermassimError:
        return ThermassimError(f"{message}. Correct the site's row in the table of `sites`.")

    if not (abs(place.latitude) <= 90 and abs(place.longitude) <= 360):
        raise fault(
            f"latitude {place.latitude:g} and longitude {place.longitude:g} are no position"
        )
    values = _filled(place.parameters, analysis.parameters.fixed)
    for name, value in values.items():
        quantity = analysis.model_quantities[name]
        if not quantity.lowest <= value <= quantity.highest:
            found = "blank" if math.isnan(value) else f"{value:g}"
            if math.isnan(value) and name == "azimuth":
                found = f"blank (or {_NO_ASPECT}, or a fill value) on ground that is not level"
            raise fault(
                f"{name} is {found}, and must be {quantity.lowest:g} to {quantity.highest:g}"
            )
    settings = analysis.pinned(values).settings
    site = settings["site"] | {"latitude": place.latitude, "longitude": place.longitude}
    sites = settings["sites"]
    site |= {key: sites[key] for key in ("level", "radii_km") if key in sites}
    return dataclasses.replace(analysis, settings=settings | {"site": site})


def _filled(own: Mapping[str, float], fixed: Mapping[str, float]) -> dict[str, float]:
    values = {
        name: fixed.get(name, value) if math.isnan(value) else value for name, value in own.items()
    }
    for name in own:
        if name.endswith("azimuth"):
            elevation = name.replace("azimuth", "elevation")
            if values.get(elevation, fixed.get(elevation)) == 90:
                values[name] = 0.0  # what points straight up has no azimuth
    return values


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
