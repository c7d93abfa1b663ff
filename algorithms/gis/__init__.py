"""Rasters, maps and tables in and out."""
