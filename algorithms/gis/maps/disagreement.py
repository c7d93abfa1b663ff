"""Field-check targets: where the image confidently contradicts the map."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsGeometry

from ....core.bands import Band
from ....core.checking.doubts import PER_UNIT
from ..log import Log
from ..rasters.image import Image
from ..rasters.opening import open_dataset
from ..rasters.source import Source
from ..rasters.writer import RasterKind
from ..styles import renderers
from .features import Features
from .outlines import as_qgis, outlines
from .unit_map import Shapes, to_pixels
from .zones import zone_table

MOST_TARGETS = 500
_COLUMNS = {
    "rank": int,
    "mapped": str,
    "suggested": str,
    "area_m2": float,
    "pixels": int,
    "confidence": float,
}
CONTRADICTIONS = RasterKind([Band("Contradiction")], lambda _: "", gdal.GDT_UInt16, 0)


def field_targets(codes: Path, confidence: Source, names: Sequence[str], log: Log) -> Features:
    """The largest patches, ranked by area times confidence."""
    grid = confidence.grid
    found = outlines(open_dataset(str(codes)), log)
    patches = heapq.nlargest(MOST_TARGETS, found, lambda patch: patch[1].GetArea())
    shapes = [as_qgis(shape) for _, shape in patches]
    in_pixels = [QgsGeometry(shape) for shape in shapes]
    for shape in in_pixels:
        shape.transform(to_pixels(grid))
    zones = Shapes.of(list(enumerate(in_pixels, start=1)))
    pixels, sums, _, areas = zone_table(Image.of([confidence], log), zones, len(shapes), 0.0, log)
    rows = []
    order = np.argsort(-sums, kind="stable").tolist()
    for rank, k in enumerate(order, start=1):
        mapped, suggested = divmod(patches[k][0], PER_UNIT)
        area = areas[k]
        rows.append(
            [
                rank,
                names[mapped - 1],
                names[suggested - 1],
                area,
                int(pixels[k]),
                sums[k] / pixels[k],
            ]
        )
        shapes[k].convertToMultiType()
    return Features(
        _COLUMNS, rows, [shapes[k] for k in order], grid.crs, renderers.outlined("#e0001b")
    )
