"""Cubes in netCDF and HDF5 files, whose bands need not be the first axis."""
