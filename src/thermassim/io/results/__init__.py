"""Our netCDF files. No variable's name is spelt outside this folder."""
