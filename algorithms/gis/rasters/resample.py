"""Reading a source on another grid."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum

import numpy as np
from osgeo import gdal, gdal_array

from ....core.arrays import Array, as_pixels
from ....core.resampling import along_axis, between_nodes, taps
from ..gdal_errors import gdal_failures
from .grid import Grid, Window, reproject, same_crs, spatial_reference

Reader = Callable[[Window], Array]


class Resampling(IntEnum):
    NEAREST = 0
    BILINEAR = 1
    CUBIC = 2
    AVERAGE = 3
    # An average that any missing pixel spoils: leaving out a saturated one would darken the rest.
    WHOLE_AVERAGE = 4


# Between nodes that bend this much, in pixels, a straight line is an eighth of that off.
_NODE_STEP, _MOST_BEND = 32, 0.02
_GDAL_NAMES = ("near", "bilinear", "cubic", "average", "average")


def resampled(read: Reader, source: Grid, target: Grid, method: Resampling) -> Reader:
    """From a reader of windows on the source grid, one of windows on the target grid."""
    offset = target.offset_in(source)
    if offset is not None:
        return lambda w: read(w._replace(row=w.row + offset[0], column=w.column + offset[1]))
    parallel = source.north_up and target.north_up and same_crs(source.crs, target.crs)
    if parallel and method in (Resampling.NEAREST, Resampling.WHOLE_AVERAGE):
        return lambda window: _by_axis(read, source, target, window, method)
    in_degrees = source.crs and spatial_reference(source.crs).IsGeographic()
    if method is Resampling.NEAREST and not in_degrees:
        return lambda window: _by_nodes(read, source, target, window)
    return lambda window: _warped(read, source, target.part(window), method)


def _by_axis(read: Reader, source: Grid, target: Grid, window: Window, method: Resampling) -> Array:
    """Rows, then columns: many times faster than a warp."""
    axes = []
    for origin, size, first, count in (
        (3, 5, window.row, window.rows),
        (0, 1, window.column, window.columns),
    ):
        edges = target.transform[origin] + target.transform[size] * np.arange(
            first, first + count + 1
        )
        edges = np.round((edges - source.transform[origin]) / source.transform[size], 6)
        axes.append(taps(edges, average=method is not Resampling.NEAREST))
    starts = [int(places.min()) for places, _ in axes]
    sizes = [int(places.max()) + 1 - start for (places, _), start in zip(axes, starts)]
    block = read(Window(*starts, *sizes))
    for axis, (places, shares), start in zip((1, 2), axes, starts):
        block = along_axis(block, axis, places - start, shares)
    return block


def _by_nodes(read: Reader, source: Grid, target: Grid, window: Window) -> Array:
    """Nearest neighbours, with only some pixels reprojected: many times faster than a warp.

    Those nodes are fixed on the target grid, so the result does not depend on the window.
    """
    rows, columns = (
        np.arange(first, first + count) / _NODE_STEP for first, count in (window[::2], window[1::2])
    )
    lines = [np.arange(np.floor(own[0]), np.floor(own[-1]) + 3) for own in (rows, columns)]
    down, across = np.meshgrid(*(_NODE_STEP * line + 0.5 for line in lines), indexing="ij")
    places = reproject(target.to_map(across.ravel(), down.ravel()), target.crs, source.crs)
    if not np.isfinite(places).all():
        return _warped(read, source, target.part(window), Resampling.NEAREST)
    nodes = source.to_pixels(places)[::-1].reshape(2, *down.shape)
    if max(np.abs(np.diff(nodes, 2, axis)).max() for axis in (1, 2)) > _MOST_BEND:
        return _warped(read, source, target.part(window), Resampling.NEAREST)
    under = np.floor(between_nodes(nodes, rows - lines[0][0], columns - lines[1][0]) + 1e-7)
    # All that lies beyond the source is one ring of nodata around it.
    y, x = (
        np.clip(own, -1, size).astype(np.intp)
        for own, size in zip(under, (source.height, source.width))
    )
    box = Window(int(y.min()), int(x.min()), int(np.ptp(y)) + 1, int(np.ptp(x)) + 1)
    return as_pixels(read(box)).take((y - box.row) * box.columns + x - box.column, axis=1)


def _warped(read: Reader, source: Grid, target: Grid, method: Resampling) -> Array:
    shrink = max(target.coarser_than(source), 1.0)
    under = source.to_pixels(target.outline(source.crs, source))
    window = None
    if under.size:
        low, high = np.floor(under.min(axis=1)).astype(int), np.ceil(under.max(axis=1)).astype(int)
        window = Window(*low[::-1].tolist(), *(high - low)[::-1].tolist())
        window = window.grown(int(2 * shrink) + 2).overlap(source.whole)
    block = read(window or Window(-1, -1, 1, 1))
    result = np.full((len(block), target.height, target.width), np.nan, block.dtype)
    if window is None:
        return result
    nodata = "None" if method is Resampling.WHOLE_AVERAGE else "nan"
    # GDAL would work out the kernel's size anew for each block, which leaves seams.
    scales = [f"{axis}SCALE={1 / shrink}" for axis in "XY"]
    with gdal_failures("An input cannot be brought onto the image's grid. Check its CRS."):
        gdal.Warp(
            as_dataset(result, target, target.crs if source.crs else ""),
            as_dataset(block, source.part(window), source.crs if target.crs else ""),
            resampleAlg=_GDAL_NAMES[method],
            srcNodata=nodata,
            errorThreshold=0,
            options=["-novshift"] if int(gdal.VersionInfo()) >= 3040000 else [],
            warpOptions=[*scales, "UNIFIED_SRC_NODATA=NO"],
        )
    return result


def as_dataset(array: Array, grid: Grid, crs: str = "") -> gdal.Dataset:
    """A GDAL view of the array, which shares its memory."""
    dataset = gdal_array.OpenArray(array)
    dataset.SetGeoTransform(grid.transform)
    if crs:
        dataset.SetProjection(crs)
    return dataset
