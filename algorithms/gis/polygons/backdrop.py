"""Relief or an image as a veil of shade, under which the units keep their colours."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal

from ....core.arrays import Array
from ....core.errors import InputError
from ....core.polygons.shading import shade_of_image, shade_of_relief
from ..gdal_errors import gdal_failures
from ..log import Log
from ..rasters.blocks import run_in_order
from ..rasters.grid import Grid, Window
from ..rasters.image import Image, Part
from ..rasters.resample import Resampling
from ..rasters.source import Source
from ..styles.renderers import false_color_bands

_LONGER_SIDE = 2000


def write_backdrop(source: Source, grid: Grid, path: Path, log: Log) -> None:
    """As black with an alpha band, over the ground of `grid`."""
    step = max(grid.width, grid.height) / _LONGER_SIDE
    # Slopes taken between the pixels of an enlarged DEM would show its cells.
    step = max(step, source.grid.coarser_than(grid))
    x, a, b, y, c, d = grid.transform
    width, height = (max(round(side / step), 2) for side in (grid.width, grid.height))
    across, down = grid.width / width, grid.height / height
    grid = Grid((x, a * across, b * down, y, c * across, d * down), width, height, grid.crs)
    how = Resampling.AVERAGE if grid.coarser_than(source.grid) > 1.5 else Resampling.BILINEAR
    shown = sorted(set(false_color_bands(source.bands)))
    image = Image(grid, (Part.whole(source, how),), tuple(source.bands)).select(shown)
    values = np.empty((len(shown), grid.height, grid.width), np.float32)

    def take(window: Window, block: Array) -> None:
        values[(slice(None), *window.within(grid.whole))] = block

    run_in_order(image.blocks().windows, image.read, take, log)
    if not np.isfinite(values).all(axis=0).any():
        raise InputError(
            f"The backdrop '{source.name}' has no values under the map. Check that it shows the "
            "same place, and that both have the right CRS."
        )
    # A DEM is stored in 16 bits or more. A hillshade or a grey picture has 8.
    if len(source.bands) == 1 and source.bytes_per_pixel > 1 and not source.bands[0].wavelength:
        log.info(f"The backdrop '{source.name}' was taken for a DEM, and is drawn as relief.")
        sizes = grid.ground_size(np.arange(grid.height) + 0.5)
        shade = shade_of_relief(values[0], *sizes, grid.bearing(315))
    else:
        log.info(f"The backdrop '{source.name}' was taken for an image, and is drawn in grey.")
        shade = shade_of_image(values)
    with gdal_failures("The backdrop cannot be written. Check that the disk has room."):
        options = ["PHOTOMETRIC=RGB", "ALPHA=YES", "COMPRESS=DEFLATE"]
        veil = gdal.GetDriverByName("GTiff").Create(
            str(path), grid.width, grid.height, 4, gdal.GDT_Byte, options
        )
        veil.SetGeoTransform(grid.transform)
        veil.SetProjection(grid.crs)
        veil.GetRasterBand(4).WriteArray(np.round(255 * shade))
        veil.FlushCache()
