"""This module decides what a raster's latitudes mean, from the spheroid that it is drawn on.

Sites have planetocentric latitudes, but a raster on a flattened body may use planetographic ones. A
raster may also belong to another body, or carry the Earth's coordinate system only because that is
its software's default. Both raster readers use these checks.
"""

import re
from typing import NamedTuple

from thermassim.arrays import Array
from thermassim.io.angle_conventions import latitude_kinds_in
from thermassim.io.rasters.pixels import PixelRequest, RasterMessages, raster_error
from thermassim.physics.sky.ellipsoid import Radii, normal_at, planetocentric

_EARTH_KM = (6350, 6400)
_RADIUS_MARGIN = 0.1
_SPHEROID = re.compile(r'(?:SPHEROID|ELLIPSOID)\["[^"]*",\s*([\d.eE+]+),\s*([\d.eE+]+)')


class LatitudeKind(NamedTuple):
    """This class converts between planetocentric latitudes and a raster's own, in degrees.

    The longitude matters only on a triaxial ellipsoid.
    """

    radii: Radii | None = None
    """The raster's latitudes are planetographic on this ellipsoid, or planetocentric if None."""

    def from_planetocentric(self, latitude: Array, longitude: Array | float = 0.0) -> Array:
        return latitude if self.radii is None else normal_at(latitude, longitude, self.radii)[0]

    def to_planetocentric(self, latitude: Array, longitude: Array | float = 0.0) -> Array:
        return latitude if self.radii is None else planetocentric(latitude, longitude, self.radii)


PLANETOCENTRIC = LatitudeKind()


class Spheroid(NamedTuple):
    """This class describes an ellipsoid of revolution by its equatorial and polar radii."""

    equatorial_km: float
    polar_km: float

    @classmethod
    def flattened(cls, metres: float, inverse_flattening: float) -> "Spheroid":
        """Build a spheroid from its equatorial radius and inverse flattening, 0 for a sphere."""
        flattening = 1 / inverse_flattening if inverse_flattening else 0.0
        return cls(metres / 1000, metres * (1 - flattening) / 1000)

    @property
    def is_sphere(self) -> bool:
        return abs(1 - self.polar_km / self.equatorial_km) < 1e-9

    @property
    def planetographic(self) -> LatitudeKind:
        """This converts to and from the planetographic latitudes on this spheroid."""
        return PLANETOCENTRIC if self.is_sphere else LatitudeKind((self.equatorial_km, *self))


def spheroid_of_wkt(wkt: str) -> Spheroid | None:
    """Return the spheroid of a coordinate system in well-known text (WKT), or None."""
    written = _SPHEROID.search(wkt)
    return Spheroid.flattened(float(written[1]), float(written[2])) if written else None


def is_earth_placeholder(request: PixelRequest, spheroid: Spheroid) -> bool:
    """Tell whether a raster has the Earth's spheroid although its sites may be on another body.

    A spheroid that is neither the Earth's nor within 10% of the radii of the sites' body is
    refused. If those radii are unknown, the Earth's spheroid always counts as a placeholder.
    """
    radius, radii = spheroid.equatorial_km, request.radii_km
    if radii is not None and (
        min(radii) * (1 - _RADIUS_MARGIN) <= radius <= max(radii) * (1 + _RADIUS_MARGIN)
    ):
        # Venus is within the margin of the Earth.
        return is_earth(radius) and not is_earth(max(radii))
    if radii is None or is_earth(radius):
        return is_earth(radius)
    raise raster_error(
        request.source,
        f"is drawn on a body of radius {radius:g} km, but the sites' has {max(radii):g} km. "
        "Check the file and `sites.radii_km`.",
    )


def is_earth(radius_km: float) -> bool:
    return _EARTH_KM[0] < radius_km < _EARTH_KM[1]


def unprojected_latitudes(
    request: PixelRequest, spheroid: Spheroid, names: str, messages: RasterMessages
) -> LatitudeKind:
    """Decide which kind of latitude an unprojected raster uses.

    ``names`` is text from the raster's metadata, which may say "planetocentric" or
    "planetographic". If it says neither, a flattened spheroid is taken to be planetographic, with a
    warning.
    """
    if is_earth_placeholder(request, spheroid):
        messages.warn(
            "has a coordinate system of the Earth. Its degrees are taken as planetocentric on the "
            "sites' body. Assign it the body's own system to be sure."
        )
        return PLANETOCENTRIC
    if spheroid.is_sphere or "planetocentric" in latitude_kinds_in(names):
        return PLANETOCENTRIC
    if "planetographic" in latitude_kinds_in(names):
        messages.note("has planetographic latitudes, converted on its own ellipsoid.")
    else:
        messages.warn(
            "is on an ellipsoid, so its latitudes are taken as planetographic. If they are "
            "planetocentric, assign it a sphere or an ocentric system."
        )
    return spheroid.planetographic
