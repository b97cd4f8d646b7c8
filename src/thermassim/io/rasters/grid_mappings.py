"""This module reads a netCDF file's grid mapping, which is the CF conventions' coordinate system.

A grid mapping is a variable whose attributes give the projection and the body's spheroid, either
one by one or as well-known text (WKT).
"""

import re
from dataclasses import dataclass
from typing import Any

from thermassim.io.formats.netcdf_file import NetcdfFile, Variable
from thermassim.io.rasters.datums import Spheroid, spheroid_of_wkt
from thermassim.io.rasters.pixels import raster_error
from thermassim.io.sources import RasterSource

SAVE_IN_DEGREES = "Save it on latitude and longitude coordinates, or as a GeoTIFF."


@dataclass
class GridMapping:
    """This class interprets the attributes of a grid mapping. They are empty if there is none."""

    attributes: dict[str, Any]

    @classmethod
    def of(cls, file: NetcdfFile, variable: Variable, or_listed: bool) -> "GridMapping":
        """Return the grid mapping that a variable names.

        If it names none and ``or_listed`` is true, one is sought among its coordinates, where
        xarray's arithmetic leaves it.
        """
        others = file.in_scope(variable)
        holder = others.get(variable.text("grid_mapping").partition(":")[0].strip())
        named = cls(holder.attributes if holder else {})
        if named.attributes or not or_listed:
            return named
        names = variable.text("coordinates").split()
        listed = [cls(others[name].attributes) for name in names if name in others]
        return next((mapping for mapping in listed if mapping.wkt), named)

    @property
    def wkt(self) -> str:
        """This is the coordinate system as well-known text, which may be empty."""
        return str(self.attributes.get("crs_wkt", self.attributes.get("spatial_ref", "")))

    @property
    def is_geographic(self) -> bool:
        """This is true if the mapping says that its axes are latitude and longitude."""
        by_name = self.attributes.get("grid_mapping_name") == "latitude_longitude"
        return bool(by_name or re.match(r"\s*GEO(GCS|GCRS|DCRS)", self.wkt))

    @property
    def spheroid(self) -> Spheroid | None:
        """This is the spheroid that the attributes or the WKT state, or None."""
        stated = self.attributes
        equatorial = float(stated.get("semi_major_axis", stated.get("earth_radius", 0)))
        if not equatorial:
            return spheroid_of_wkt(self.wkt)
        if "semi_minor_axis" in stated:
            return Spheroid(equatorial / 1000, float(stated["semi_minor_axis"]) / 1000)
        return Spheroid.flattened(equatorial, float(stated.get("inverse_flattening", 0)))

    def require_unprojected(self, source: RasterSource) -> None:
        """Refuse a map projection, or longitudes that count from another meridian."""
        projection = self.attributes.get("grid_mapping_name", "latitude_longitude")
        if projection != "latitude_longitude":
            raise raster_error(
                source, f"is in the projection {projection!r:.60}. {SAVE_IN_DEGREES}"
            )
        if self.attributes.get("longitude_of_prime_meridian", 0) != 0:
            raise raster_error(source, "has a shifted prime meridian. Reproject it with gdalwarp.")
