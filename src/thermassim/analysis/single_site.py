"""Read the sites of a map, and turn any one of them into an ordinary single-site analysis.

The map's stages use this for sites that are fitted one by one, and loading a config uses it for
``sites.only``.
"""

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
from thermassim.io.tables.images import ImageStack
from thermassim.io.tables.positions import locate_on_body
from thermassim.io.tables.row_sites import key_from_name, names_from_keys, positions_from_keys
from thermassim.io.tables.rows import ObservationReader
from thermassim.io.tables.site_parameters import (
    NO_ASPECT,
    parameters_from_columns,
    parameters_from_rasters,
    site_means,
)


def read_sites(analysis: Analysis) -> tuple[Sites, list[str], list[str]]:
    """Read the table of sites, and return the sites with notes and warnings for the user.

    The sites have the parameters from the table's columns, but not yet those from rasters.
    """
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
            raise table.fault(row, f"{fault}. Give each site its own.")
    if not names:
        raise ThermassimError(f"{table.path}: the table holds no site. Check the column names.")
    warnings = [
        f"{source.file}: {note} If they are sites, move the names out of the first column."
        for note in table.notes
        if "of comment" in note
    ]
    sites = Sites(
        np.array(names, object), latitude, longitude, parameters_from_columns(source, table)
    )
    return sites, notes, warnings


def sites_from_keys(keys: Indices) -> Sites:
    """Return the sites, without parameters, whose positions these integer keys encode."""
    return Sites(names_from_keys(keys), *positions_from_keys(keys), {})


def analysis_at(analysis: Analysis, place: Place) -> Analysis:
    """Return the analysis of one site, with its position and its own parameters fixed.

    A parameter that is blank at the site takes the config's value. An impossible position or value
    raises a ``ThermassimError``.
    """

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
    settings = analysis.with_fixed_parameters(values).settings
    site = settings["site"] | {"latitude": place.latitude, "longitude": place.longitude}
    sites = settings["sites"]
    site |= {key: sites[key] for key in ("level", "radii_km") if key in sites}
    return dataclasses.replace(analysis, settings=settings | {"site": site})


def with_blanks_filled(
    own: Mapping[str, Array | float], fixed: Mapping[str, float]
) -> dict[str, Array]:
    """Replace NaN in the parameters of one site or many with the config's ``fixed`` values.

    A direction whose elevation is 90° has no azimuth, and is given an azimuth of 0.
    """
    values = {name: np.where(np.isnan(x), fixed.get(name, np.nan), x) for name, x in own.items()}
    for name in own:
        if name.endswith("azimuth"):
            elevation = name.replace("azimuth", "elevation")
            is_vertical = values.get(elevation, fixed.get(elevation)) == 90
            values[name] = np.where(is_vertical, 0.0, values[name])
    return values


def select_only_site(analysis: Analysis) -> Analysis:
    """Return the analysis of the site that ``sites.only`` names, or else the analysis unchanged."""
    if not analysis.only_site:
        return analysis
    image_grid = None
    if analysis.observations.has_pixels_as_sites:
        images = ImageStack(analysis.observations)
        site = images.pixel_sites(np.array([images.key_of(analysis.only_site)]))
        image_grid = images.grid
    else:
        find = _site_from_table if analysis.sites.file else _site_from_rows
        site = find(analysis, analysis.only_site)
    sampled, _, _ = parameters_from_rasters(
        analysis.sites,
        site.latitude,
        site.longitude,
        of_a_map=False,
        image_grid=image_grid,
        quantities=analysis.model_quantities,
    )
    try:
        return analysis_at(analysis, site.with_parameters(sampled).place(0))
    except ThermassimError as error:
        raise analysis.fault("sites.only", str(error)) from None


def _site_from_table(analysis: Analysis, given: str) -> Sites:
    """Find one site by its name in the table of sites."""
    sites, _, _ = read_sites(analysis)
    name = site_name(given)
    if name not in sites.names:
        known = sites.names[:50].tolist()
        raise analysis.fault("sites.only", f"no site {name!r}. {suggestion(name, known)}")
    return sites[np.flatnonzero(sites.names == name)]


def _site_from_rows(analysis: Analysis, given: str) -> Sites:
    """Find one site by the position in its name, and average its parameters over its rows."""
    source = analysis.sites
    site = sites_from_keys(np.array([key_from_name(source, given)]))
    if not source.columns:
        return site
    parts = []
    for block in ObservationReader(analysis.observations).blocks():
        own = parameters_from_columns(source, block.table)
        parts += [[x[valid.kept] for x in own.values()] for valid in block.channels.values()]
    values = np.hstack(parts)
    by_row = dict(zip(own, values, strict=True))
    alone = np.zeros(values.shape[1], int)
    return site.with_parameters(site_means(by_row, alone, 1, analysis.model_quantities))
