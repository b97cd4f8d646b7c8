"""Maps in files, GeoTIFF or netCDF, read at the positions of sites."""
