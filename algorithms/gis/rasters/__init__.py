"""The one raster reader and writer, with their grids and blocks."""
