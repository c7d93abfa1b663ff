"""Polygons around the patches of a class raster."""

from __future__ import annotations

from collections.abc import Iterator

from osgeo import gdal, ogr
from qgis.core import QgsGeometry

from ..gdal_errors import gdal_failures
from ..log import Log
from .unit_map import memory_store


def outlines(dataset: gdal.Dataset, log: Log) -> Iterator[tuple[int, ogr.Geometry]]:
    """The value and the outline of each patch that is not zero."""

    def carry_on(done: float, *_: object) -> bool:
        return not log.feedback.isCanceled()

    store = memory_store()
    layer = store.CreateLayer("patches")
    layer.CreateField(ogr.FieldDefn("value", ogr.OFTInteger))
    try:
        with gdal_failures("The patches cannot be outlined."):
            band = dataset.GetRasterBand(1)
            gdal.Polygonize(band, band, layer, 0, callback=carry_on)
    finally:
        log.check_cancelled()
    for feature in layer:
        yield feature.GetField(0), feature.GetGeometryRef().Clone()


def as_qgis(shape: ogr.Geometry) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(bytes(shape.ExportToWkb()))
    return geometry
