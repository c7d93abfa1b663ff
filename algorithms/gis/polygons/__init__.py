"""A class raster as polygons, contacts and a printed sheet."""
