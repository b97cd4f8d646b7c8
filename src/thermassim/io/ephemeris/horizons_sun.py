"""Whether output of JPL Horizons shows the sun from the config's site."""

import math
import re

from thermassim.errors import ThermassimError
from thermassim.io.formats.horizons import HorizonsTable
from thermassim.io.sources import SiteSource, SunSource

_SAME_PLACE = 0.5  # degrees, so that a config may round to whole ones


def require_sun_at_site(table: HorizonsTable, source: SunSource, site: SiteSource) -> None:
    cause = _wrong_request(table) or _wrong_columns(table, source) or _wrong_site(table, site)
    if cause:
        raise ThermassimError(f"{table.path}: {cause}")


def _wrong_request(table: HorizonsTable) -> str | None:
    header = table.header
    if header.target and not re.fullmatch(r"(Sun|Sol)( \(10\))?", header.target):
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


def _wrong_columns(table: HorizonsTable, source: SunSource) -> str | None:
    if source.east_north_up:
        return "Horizons gives no east, north and up. Name its `azimuth` and `elevation` instead."
    for key, name, own in (
        ("azimuth", source.azimuth, "Azi"),
        ("elevation", source.elevation, "Elev"),
        ("distance_au", source.distance_au, "delta"),
    ):
        if name and not table.titles[name].startswith(own):
            return f"its column {table.titles[name]} cannot be `{key}`. Name the column {own}."
    if source.azimuth_from != "north":
        return "Horizons counts azimuths clockwise from north. Set `azimuth_from: north`."
    return None


def _wrong_site(table: HorizonsTable, site: SiteSource) -> str | None:
    """A coordinate of 0 is the config's default, and so contradicts nothing."""
    stated = table.header.site
    if not stated:
        return None
    body = table.header.centre or "the body"
    latitude = stated.planetocentric_latitude
    if site.latitudes == "planetographic":
        latitude = stated.planetographic_latitude
    if site.latitude and abs(site.latitude - latitude) > _SAME_PLACE:
        return (
            f"its site on {body} is at {site.latitudes} latitude {latitude:g}°, but "
            f"`site.latitude` is {site.latitude:g}°. Correct that, or ask Horizons for this site."
        )
    sense = site.longitude_positive or "east"
    longitude = stated.east_longitude if sense == "east" else -stated.east_longitude % 360
    apart = abs((site.longitude - longitude + 180) % 360 - 180) * math.cos(math.radians(latitude))
    if site.longitude and apart > _SAME_PLACE:
        return (
            f"its site on {body} is at longitude {longitude:g}° {sense}, but `site.longitude` "
            f"is {site.longitude:g}° {sense}. Correct that, or ask Horizons for this site."
        )
    return None
