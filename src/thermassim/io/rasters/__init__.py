"""This package reads georeferenced rasters, such as maps of slope or images of temperature.

It has three entry points. ``sampling`` reads a raster at given sites, ``averaging`` finds the
pixels within each cell of a map, and ``whole_images`` reads every pixel of an image.

They rest on two readers, which share ``pixels`` and ``datums``. ``gdal_pixels`` reads GeoTIFF,
ISIS, PDS and ENVI images, which ``image_files`` identifies and ``georeferencing`` places.
``netcdf_pixels`` reads netCDF.
"""
