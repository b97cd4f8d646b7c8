"""The coordinate system of a map's rasters: a sphere, since latitudes are planetocentric."""

from collections.abc import Sequence

import numpy as np

NOMINAL_RADIUS_KM = 1000


def sphere_radius(radii_km: Sequence[float] | None) -> float:
    """In metres."""
    return 1000 * float(NOMINAL_RADIUS_KM if radii_km is None else np.mean(radii_km))


def sphere_wkt(radii_km: Sequence[float] | None) -> str:
    name = "Nominal sphere" if radii_km is None else "Mean sphere of the body"
    return (
        f'GEOGCS["{name}, planetocentric",'
        f'DATUM["{name}",SPHEROID["{name}",{sphere_radius(radii_km):.12g},0]],'
        'PRIMEM["Reference meridian",0],UNIT["degree",0.0174532925199433],'
        'AXIS["Latitude",NORTH],AXIS["Longitude",EAST]]'
    )
