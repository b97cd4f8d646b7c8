"""The body that a raster is drawn on, and the latitudes that it counts there."""

import re
from typing import NamedTuple

from thermassim.arrays import Array
from thermassim.io.rasters.pixels import Remarks, Request, refused
from thermassim.physics.sky.ellipsoid import normal_at

CENTRIC = re.compile(r"centric", re.IGNORECASE)
GRAPHIC = re.compile(r"(planeto|areo|(?<![a-z])o)graphic|(planeto|areo)detic", re.IGNORECASE)
_EARTH_KM = (6350, 6400)
_RADIUS_MARGIN = 0.1


class Spheroid(NamedTuple):
    equatorial_km: float
    polar_km: float

    @classmethod
    def flattened(cls, metres: float, inverse_flattening: float) -> "Spheroid":
        """An inverse flattening of 0 is a sphere's."""
        flattening = 1 / inverse_flattening if inverse_flattening else 0.0
        return cls(metres / 1000, metres * (1 - flattening) / 1000)

    @property
    def is_sphere(self) -> bool:
        return abs(1 - self.polar_km / self.equatorial_km) < 1e-9

    def planetographic(self, latitude: Array) -> Array:
        return normal_at(latitude, 0.0, (self.equatorial_km, *self))[0]


def is_earth_standing_in(request: Request, spheroid: Spheroid) -> bool:
    """Any other body than the sites' is refused."""
    radius, radii = spheroid.equatorial_km, request.radii_km
    if radii is not None and (
        min(radii) * (1 - _RADIUS_MARGIN) <= radius <= max(radii) * (1 + _RADIUS_MARGIN)
    ):
        # Venus is within the margin of the Earth.
        return _is_earth(radius) and not _is_earth(max(radii))
    if radii is None or _is_earth(radius):
        return _is_earth(radius)
    raise refused(
        request.source,
        f"is drawn on a body of radius {radius:g} km, but the sites' has {max(radii):g} km. "
        "Check the file and `sites.radii_km`.",
    )


def _is_earth(radius_km: float) -> bool:
    return _EARTH_KM[0] < radius_km < _EARTH_KM[1]


def grid_latitudes(request: Request, spheroid: Spheroid, names: str, remarks: Remarks) -> Array:
    """The sites', as an unprojected raster counts them. ``names`` may say which kind that is."""
    if is_earth_standing_in(request, spheroid):
        remarks.warn(
            "has a coordinate system of the Earth. Its degrees are taken as planetocentric on the "
            "sites' body. Assign it the body's own system to be sure."
        )
        return request.latitude
    if spheroid.is_sphere or CENTRIC.search(names):
        return request.latitude
    if GRAPHIC.search(names):
        remarks.note("has planetographic latitudes, converted on its own ellipsoid.")
    else:
        remarks.warn(
            "is on an ellipsoid, so its latitudes are taken as planetographic. If they are "
            "planetocentric, assign it a sphere or an ocentric system."
        )
    return spheroid.planetographic(request.latitude)
