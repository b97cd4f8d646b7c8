"""This module reads the user's tables of the sun's direction and of the local horizon.

``read_sun_path`` folds a sun table onto one repeating day, ``read_sun_ephemeris`` interpolates it
over its real dates, and ``read_shade`` reads the horizon profile. A table from JPL Horizons is
first checked to show the sun from the config's site. Vectors are (east, north, up).
"""

import math
import re
from collections.abc import Callable

import numpy as np

from thermassim.arrays import Array
from thermassim.clock import WidestGap, date_text, wrapped_hours
from thermassim.errors import ThermassimError
from thermassim.io.formats.horizons import HorizonsTable, is_sun
from thermassim.io.formats.table import Table
from thermassim.io.sources import HorizonSource, SiteSource, SunSource
from thermassim.io.tables.angles import azimuth_from_east, read_angle, require_degrees, states_unit
from thermassim.io.tables.columns import (
    complete_rows,
    local_hours,
    open_table,
    time_columns,
    utc_seconds,
)
from thermassim.io.units import astronomical_units, conversion_factor, stated_unit
from thermassim.physics.constants import SOLAR_CONSTANT
from thermassim.physics.sky.horizon import TerrainShading
from thermassim.physics.sky.solar_disc import intervals_where
from thermassim.physics.sky.sun_position import (
    SunEphemeris,
    SunPath,
    direction,
    hour_angle,
    tabulated_path,
)

Warn = Callable[[str], None]

_MAX_GAP_HOURS = 3.0
_MAX_FOLDED_DAYS = 2.0

# A unit with one of these words is not the au, even if its size is unknown, unless it begins so.
_NOT_AU = re.compile(r"(?i)(?!au\b).*(km|met(er|re)|\b(mile|light|min(ute)?|sec(ond)?))s?\b")
# A dated table must cover this many turns of the sun about the site.
_MIN_ROTATIONS = 0.99
# The length of a table's day may differ from the config's by this fraction.
_DAY_LENGTH_TOLERANCE = 0.25
# This tolerance lets a config round its coordinates to whole degrees.
_SITE_TOLERANCE_DEGREES = 0.5


def read_shade(site: SiteSource) -> TerrainShading:
    """Return what shades a site: its horizon profile and its set times of sunrise and sunset."""
    skyline = _read_horizon(site.horizon) if site.horizon else None
    return TerrainShading(site.sunrise, site.sunset, skyline, site.point_sun)


def _read_directions(source: SunSource, site: SiteSource) -> tuple[Table, Array, Array]:
    """Read the complete rows of a sun table.

    The result holds the table, the unit vectors to the sun with shape (3, rows), and the other
    columns with shape (columns, rows). The first of those is the time, in UTC seconds or in local
    hours. The distance in au and the uneclipsed fraction follow, if the config names them.
    """
    names = source.east_north_up or (source.azimuth or "", source.elevation or "")
    table = open_table(source, [*time_columns(source), *names, source.distance_au, source.share])
    if isinstance(table, HorizonsTable):
        _require_horizons_sun_at_site(table, source, site)
    dated = not (source.local_time or source.hours_past_noon or source.noon_utc)
    others = [utc_seconds(source, table) if dated else local_hours(source, table)]
    if source.distance_au:
        others.append(_distance_in_au(table, source.distance_au))
    if source.share:
        others.append(table.numbers(source.share))
    directions = [
        table.numbers(name) if source.east_north_up else read_angle(table, name) for name in names
    ]
    columns = complete_rows(table, *directions, *others)
    parts, rest = np.split(columns, [len(names)])
    if source.east_north_up:
        return table, parts / np.linalg.norm(parts, axis=0).clip(1e-300), rest
    azimuth, elevation = parts
    require_degrees(str(table.path), azimuth, elevation, states_unit(table, names))
    return table, direction(azimuth_from_east(azimuth, source.azimuth_from), elevation), rest


def _distance_in_au(table: Table, column: str) -> Array:
    """Read a distance. A remark in place of its unit, such as "to the sun", leaves it in au."""
    unit = stated_unit(table, column) or "au"
    if conversion_factor(unit, "au") or _NOT_AU.match(unit):
        return astronomical_units(table, column)
    return table.numbers(column)


def read_sun_path(source: SunSource, site: SiteSource, warn: Warn) -> SunPath:
    """Fold a sun table onto one day, and return the sun's direction as a function of local time."""
    table, vectors, (hours,) = _read_directions(source, site)
    days = np.ptp(hours) / 24
    if days > _MAX_FOLDED_DAYS:
        warn(
            f"{source.file} spans {days:.3g} local days, which are folded onto one, so the sun's "
            "drift over them is lost. Keep one day, or give the table as a `timeline`."
        )
    hours, first = np.unique(wrapped_hours(hours), return_index=True)
    gap = WidestGap(hours)
    if gap.width > _MAX_GAP_HOURS:
        raise ThermassimError(
            f"{table.path}: no sun direction {gap} local time. "
            f"Export a whole day, night included, at most {_MAX_GAP_HOURS:g} local hours apart."
        )
    return tabulated_path(hours, vectors[:, first])


def _read_horizon(source: HorizonSource) -> tuple[Array, Array]:
    """Return the azimuths (from east towards north) and elevations of the horizon, in degrees."""
    if source.points:
        place = source.place
        stated = False
        azimuth, elevation = np.array(source.points).T
    else:
        table = open_table(source, [source.azimuth, source.elevation])
        place = str(table.path)
        stated = states_unit(table, [source.azimuth, source.elevation])
        azimuth, elevation = complete_rows(
            table, read_angle(table, source.azimuth), read_angle(table, source.elevation)
        )
    require_degrees(place, azimuth, elevation, stated)
    return azimuth_from_east(azimuth, source.azimuth_from), elevation


def read_sun_ephemeris(source: SunSource, site: SiteSource) -> tuple[SunEphemeris, Array]:
    """Interpolate a dated sun table, and return the sun's motion and the table's dates.

    The vector to the sun is a cubic spline. The uneclipsed fraction of its disc is a monotonic
    (PCHIP) spline, which cannot overshoot. The site's latitude and the length of its day are
    inferred from the directions. If the table has no distances, the sun is at the constant distance
    that gives the site's solar flux. Dates are UTC seconds since 1970.
    """
    from scipy.interpolate import CubicSpline, PchipInterpolator

    table, vectors, columns = _read_directions(source, site)
    times, rows = np.unique(columns[0], return_index=True)
    vectors = vectors[:, rows].T
    day = source.day_seconds
    if source.distance_au:
        distance = columns[1, rows]
    else:
        distance = np.full_like(times, np.sqrt(SOLAR_CONSTANT / site.flux))
    share = columns[-1, rows] if source.share else np.ones_like(times)

    def fault(message: str) -> ThermassimError:
        return ThermassimError(f"{table.path}: {message}")

    if not 0.005 < distance.min() <= distance.max() < 2000:
        raise fault(f"column {source.distance_au!r} must hold the sun's distance in au.")
    if not 0 <= share.min() <= share.max() <= 1:
        raise fault(f"column {source.share!r} must hold shares from 0 to 1, not per cent.")
    if times.size < 3:
        raise fault("it needs rows over a whole day. Export more.")
    gaps = np.diff(times)
    max_gap = _MAX_GAP_HOURS / 24 * day
    if gaps.max() > max_gap * (1 + 1e-6):
        raise fault(
            f"it has no row for {gaps.max() / 3600:.3g} h after {date_text(times[gaps.argmax()])}. "
            f"Export it at most {max_gap / 3600:.3g} h apart, night included."
        )
    sun = CubicSpline(times, vectors * distance[:, None])
    uneclipsed = PchipInterpolator(times, share)
    latitude, turns = _latitude_and_rotations(vectors)
    if np.abs(turns).max() < _MIN_ROTATIONS:
        raise fault(
            f"its sun makes {np.abs(turns).max():.2f} of a turn, and the ground needs a whole day "
            "to start from. Export more, beginning before the data."
        )
    # The spin-up repeats the first day, whose end must meet its start. The table's own day length
    # is used for that, because the config's may be a few per cent off.
    sense = np.sign(turns[-1])
    whole = min(np.abs(turns).max(), 1)
    furthest = np.maximum.accumulate(sense * turns)
    end_of_turn = np.interp(whole, furthest, times)
    table_day = (end_of_turn - times[0]) / whole
    if abs(table_day / day - 1) > _DAY_LENGTH_TOLERANCE:
        raise fault(
            f"its sun goes round in {table_day / 3600:.4g} h. Correct `body.day_length_hours`."
        )
    ephemeris = SunEphemeris(
        sun,
        latitude,
        float(sense * table_day),
        share=lambda when: uneclipsed(when).clip(0, 1),
        eclipses=intervals_where(times, share < 1),
    )
    return ephemeris, times


def _latitude_and_rotations(vectors: Array) -> tuple[float, Array]:
    """Infer the site's latitude in degrees, and the turns that the sun has made by each row.

    ``vectors`` holds the sun's directions, shape (rows, 3). The sun circles the spin axis, so the
    cross products of its successive displacements point along that axis, whose elevation is the
    latitude. The turns are negative if the sun rises in the west.
    """
    moves = np.diff(vectors, axis=0)
    _, north, up = np.cross(moves[1:], moves[:-1]).sum(axis=0)
    latitude = np.arctan2(up, north) if north > -1e-6 * abs(up) else np.arctan2(-up, -north)
    angle = np.unwrap(hour_angle(vectors, latitude))
    return float(np.degrees(latitude)), (angle - angle[0]) / (2 * np.pi)


def _require_horizons_sun_at_site(
    table: HorizonsTable, source: SunSource, site: SiteSource
) -> None:
    """Refuse output of JPL Horizons that does not show the sun from the config's site."""
    cause = (
        _horizons_request_problem(table)
        or _horizons_column_problem(table, source)
        or _horizons_site_problem(table, site)
    )
    if cause:
        raise ThermassimError(f"{table.path}: {cause}")


def _horizons_request_problem(table: HorizonsTable) -> str | None:
    """Say what was wrong with the request that was made to Horizons, or return None."""
    header = table.header
    if header.target and not is_sun(header.target):
        return f"its target is {header.target}, not the sun. Ask Horizons for the target Sun (10)."
    if header.frame or header.vector_units:
        return (
            f"it holds vectors in the frame {header.frame or 'of the stars'}, not directions over "
            "the site's horizon. Ask Horizons for an observer table with azimuth and elevation."
        )
    if header.from_body_centre:
        return (
            f"it is seen from the centre of {header.centre or 'a body'}, which has no horizon. "
            "Give Horizons the site's coordinates."
        )
    if header.refracted or any("(r-app" in title for title in table.titles.values()):
        return "its sun is refracted by the Earth's air. Ask Horizons for no refraction."
    if header.cut_offs:
        return (
            f"Horizons was told to leave rows out ({', '.join(header.cut_offs)}), but the night "
            "is needed too. Ask it again without cut-offs."
        )
    return None


def _horizons_column_problem(table: HorizonsTable, source: SunSource) -> str | None:
    """Say how the config misreads the columns of Horizons, or return None."""
    if source.east_north_up:
        return "Horizons gives no east, north and up. Name its `azimuth` and `elevation` instead."
    for key, name, own in (
        ("azimuth", source.azimuth, "Azi"),
        ("elevation", source.elevation, "Elev"),
        ("distance_au", source.distance_au, "delta"),
    ):
        if name and not table.titles[name].startswith(own):
            right = next((title for title in table.all_titles if title.startswith(own)), own)
            return f"its column {table.titles[name]} cannot be `{key}`. Name the column {right}."
    if source.azimuth_from != "north":
        return "Horizons counts azimuths clockwise from north. Set `azimuth_from: north`."
    return None


def _horizons_site_problem(table: HorizonsTable, site: SiteSource) -> str | None:
    """Say how the site of the table differs from the config's, or return None.

    A coordinate of 0 is the config's default, and so contradicts nothing.
    """
    stated = table.header.site
    if not stated:
        return None
    body = table.header.centre or "the body"
    kind, latitude = "planetocentric", stated.planetocentric_latitude
    if site.latitudes == "planetographic":
        kind, latitude = "planetographic", stated.planetographic_latitude
    if site.latitude and abs(site.latitude - latitude) > _SITE_TOLERANCE_DEGREES:
        return (
            f"its site on {body} is at {kind} latitude {latitude:g}°, but "
            f"`site.latitude` is {site.latitude:g}°. Correct that, or ask Horizons for this site."
        )
    sense = site.longitude_positive or "east"
    longitude = stated.east_longitude if sense == "east" else -stated.east_longitude % 360
    apart = abs((site.longitude - longitude + 180) % 360 - 180) * math.cos(math.radians(latitude))
    if site.longitude and apart > _SITE_TOLERANCE_DEGREES:
        return (
            f"its site on {body} is at longitude {longitude:g}° {sense}, but `site.longitude` "
            f"is {site.longitude:g}° {sense}. Correct that, or ask Horizons for this site."
        )
    return None
