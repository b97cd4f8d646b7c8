"""Opening an asteroid's table, with only the columns that are needed."""

from dataclasses import replace
from typing import Literal

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.asteroids.flux_geometry import vector_columns
from thermassim.io.asteroids.flux_values import error_columns
from thermassim.io.asteroids.gain_groups import gain_columns
from thermassim.io.formats.delbo import TO_OBSERVER, TO_SUN, DelboTable, is_delbo
from thermassim.io.formats.read import first_lines
from thermassim.io.formats.table import Table
from thermassim.io.sources import AsteroidSource, ObservationSource
from thermassim.io.tables.columns import open_table, utc_columns

Needs = Literal["geometry", "errors", "values"]


def with_delbos_keys(source: ObservationSource, asteroid: AsteroidSource) -> ObservationSource:
    """What that layout says for itself. The source of any other table stays as it is."""
    if not is_delbo(first_lines(source)):
        if not source.utc and not source.path.is_file():
            raise source.fault("file", f"there is no file {source.path}. Correct the path.")
        return source
    for key in ("utc", "time_format", "to_sun", "to_observer"):
        if getattr(source, key) not in (None, "jd"):
            cure = "is in Delbo's layout, which brings its times and vectors: remove this key."
            raise source.fault(key, f"{source.file} {cure}")
    if not (asteroid.horizons or asteroid.spice):
        source = replace(source, to_sun=TO_SUN, to_observer=TO_OBSERVER)
    channels = {
        name: replace(channel, column=channel.column or "flux")
        for name, channel in source.channels.items()
    }
    corrected = source.light_time_corrected is not False
    return replace(
        source, utc="jd", time_format="jd", light_time_corrected=corrected, channels=channels
    )


def open_fluxes(source: ObservationSource, needs: Needs) -> Table:
    columns = [*utc_columns(source), *vector_columns(source), source.valid, *(source.where or ())]
    for name, channel in source.channels.items():
        columns += channel.where or ()
        if isinstance(channel.wavelength, str):
            columns.append(channel.wavelength)
        if needs != "geometry":
            columns += error_columns(channel) + gain_columns(channel)
        if needs == "values":
            columns.append(channel.column or name)
    if is_delbo(first_lines(source)):
        columns.append("filter")
    table = open_table(source, columns)
    if isinstance(table, DelboTable) and source.light_time_corrected is None:
        # It was not seen to be one, so its times would be moved a second time.
        raise ThermassimError(f"{table.path}: this holds Delbo's layout. Unpack it first.")
    absent = np.setdiff1d(np.array(source.exclude_lines, int), table.row_numbers)
    if absent.size:
        place = f"{table.row_word} {absent.min()}"
        raise source.fault("exclude_lines", f"{source.file} has no {place} of data.")
    return table
