"""The sites of a map, and the ordinary analysis of any one of them."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array, Indices
from thermassim.data.sites import Place, Sites
from thermassim.errors import ThermassimError, suggestion
from thermassim.io.formats.table import site_name
from thermassim.io.tables.columns import open_table
from thermassim.io.tables.positions import locate_on_body
from thermassim.io.tables.row_sites import key_of_name, names_of, positions_of
from thermassim.io.tables.rows import RowStream
from thermassim.io.tables.site_parameters import NO_ASPECT, from_columns, from_rasters, site_means


def read_places(analysis: Analysis) -> tuple[Sites, list[str], list[str]]:
    """From a table of sites, without what rasters give. And notes and warnings on the table."""
    source = analysis.sites
    table = open_table(
        source, [source.name, source.latitude, source.longitude, *source.columns.values()]
    )
    latitude, longitude, notes = locate_on_body(table, source)
    names = table.texts(source.name)
    rows = dict[str, int]()
    for row, name in enumerate(names):
        if not name or rows.setdefault(name, row) != row:
            fault = (
                f"{name!r:.60} is the name in {table.place(rows[name])} too" if name else "no name"
            )
            raise ThermassimError(
                f"{table.path}, {table.place(row)}: {fault}. Give each site its own."
            )
    if not names:
        raise ThermassimError(f"{table.path}: the table holds no site. Check the column names.")
    warnings = [
        f"{source.file}: {note} If they are sites, move the names out of the first column."
        for note in table.notes
        if "of comment" in note
    ]
    sites = Sites(np.array(names, object), latitude, longitude, from_columns(source, table))
    return sites, notes, warnings


def places_at(keys: Indices) -> Sites:
    """The sites that rows were gathered into, as yet without parameters."""
    return Sites(names_of(keys), *positions_of(keys), {})


def analysis_at(analysis: Analysis, place: Place) -> Analysis:
    """A blank parameter takes the config's value, if it gives one."""

    def fault(message: str) -> ThermassimError:
        return ThermassimError(
            f"{message}. Correct the site's own values. A blank takes what `parameters` gives."
        )

    if not (abs(place.latitude) <= 90 and abs(place.longitude) <= 360):
        raise fault(
            f"latitude {place.latitude:g} and longitude {place.longitude:g} are no position"
        )
    filled = with_blanks_filled(place.parameters, analysis.parameters.fixed)
    values = {name: float(value) for name, value in filled.items()}
    for name, value in values.items():
        quantity = analysis.model_quantities[name]
        if not quantity.lowest <= value <= quantity.highest:
            found = "blank" if math.isnan(value) else f"{value:g}"
            if math.isnan(value) and name == "azimuth":
                found = f"blank (or {NO_ASPECT}, or a fill value) on ground that is not level"
            raise fault(
                f"{name} is {found}, and must be {quantity.lowest:g} to {quantity.highest:g}"
            )
    settings = analysis.pinned(values).settings
    site = settings["site"] | {"latitude": place.latitude, "longitude": place.longitude}
    sites = settings["sites"]
    site |= {key: sites[key] for key in ("level", "radii_km") if key in sites}
    return dataclasses.replace(analysis, settings=settings | {"site": site})


def with_blanks_filled(
    own: Mapping[str, Array | float], fixed: Mapping[str, float]
) -> dict[str, Array]:
    """For one site or many."""
    values = {name: np.where(np.isnan(x), fixed.get(name, np.nan), x) for name, x in own.items()}
    for name in own:
        if name.endswith("azimuth"):
            elevation = name.replace("azimuth", "elevation")
            upright = values.get(elevation, fixed.get(elevation)) == 90
            values[name] = np.where(upright, 0.0, values[name])  # which has no azimuth
    return values


def narrowed(analysis: Analysis) -> Analysis:
    """With ``sites.only``, the analysis of that site."""
    if not analysis.only_site:
        return analysis
    find = _named if analysis.sites.file else _gathered
    site = find(analysis, analysis.only_site)
    sampled, _, _ = from_rasters(analysis.sites, site.latitude, site.longitude, of_a_map=False)
    try:
        return analysis_at(analysis, site.with_parameters(sampled).place(0))
    except ThermassimError as error:
        raise analysis.fault("sites.only", str(error)) from None


def _named(analysis: Analysis, given: str) -> Sites:
    sites, _, _ = read_places(analysis)
    name = site_name(given)
    if name not in sites.names:
        known = sites.names[:50].tolist()
        raise analysis.fault("sites.only", f"no site {name!r}. {suggestion(name, known)}")
    return sites[np.flatnonzero(sites.names == name)]


def _gathered(analysis: Analysis, given: str) -> Sites:
    source = analysis.sites
    site = places_at(np.array([key_of_name(source, given)]))
    if not source.columns:
        return site
    parts = []
    for block in RowStream(analysis.observations).blocks():
        own = from_columns(source, block.table)
        parts += [[x[valid.kept] for x in own.values()] for valid in block.channels.values()]
    values = np.hstack(parts)
    by_row = dict(zip(own, values, strict=True))
    alone = np.zeros(values.shape[1], int)
    return site.with_parameters(site_means(by_row, alone, 1, analysis.model_quantities))
