"""The map on the sheet: its projection, its round scale, its grid, scale bar and north arrow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLineSymbol,
    QgsMapLayer,
    QgsRectangle,
)

from ....core import RESOURCES
from ..compat import KILOMETRES, METRES
from ..rasters.grid import Grid, epsg_wkt, spatial_reference
from .page import Page, text_format

# Millimetres for the map on A3, lying and standing, beside the margin's column.
_ROOMS = ((290.0, 257.0), (167.0, 380.0))
_SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10)
_STEPS = (1, 2, 5, 10)
_MOST_DISTORTION = 0.02


def _round_up(value: float, series: Sequence[float]) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in series if step * power >= value * (1 - 1e-9))


@dataclass(frozen=True)
class MapFrame:
    crs: str
    extent: tuple[float, float, float, float]  # west, south, east, north
    scale: float
    metres_per_unit: float

    @classmethod
    def around(cls, grid: Grid) -> MapFrame:
        crs = _true_to_scale(grid)
        outline = grid.outline(crs)
        (west, south), (east, north) = outline.min(axis=1).tolist(), outline.max(axis=1).tolist()
        unit = replace(grid, crs=crs).metres_per_unit
        least = min(max((east - west) / across, (north - south) / down) for across, down in _ROOMS)
        return cls(crs, (west, south, east, north), _round_up(1000 * least * unit, _SCALES), unit)

    @property
    def size(self) -> tuple[float, float]:
        """Millimetres across and down."""
        west, south, east, north = self.extent
        return (east - west) / self._units_per_mm, (north - south) / self._units_per_mm

    @property
    def _units_per_mm(self) -> float:
        return self.scale / 1000 / self.metres_per_unit

    @property
    def reference(self) -> QgsCoordinateReferenceSystem:
        return QgsCoordinateReferenceSystem.fromWkt(self.crs)

    def draw(self, page: Page, x: float, y: float, layers: list[QgsMapLayer]) -> QgsLayoutItemMap:
        item = page.place(QgsLayoutItemMap(page.layout), x, y, *self.size)
        item.setCrs(self.reference)
        item.setLayers(layers)
        item.zoomToExtent(QgsRectangle(*self.extent))
        item.setFrameEnabled(True)
        item.setFrameStrokeWidth(QgsLayoutMeasurement(0.35))
        grid, interval = item.grid(), _round_up(30 * self._units_per_mm, _STEPS)
        grid.setEnabled(True)
        grid.setIntervalX(interval)
        grid.setIntervalY(interval)
        thin = {"line_color": "20,40,70,110", "line_width": "0.1"}
        grid.setLineSymbol(QgsLineSymbol.createSimple(thin))
        grid.setFrameStyle(QgsLayoutItemMapGrid.FrameStyle.ExteriorTicks)
        grid.setFrameWidth(1.2)
        grid.setFramePenSize(0.2)
        grid.setAnnotationEnabled(True)
        grid.setAnnotationPrecision(max(0, -math.floor(math.log10(interval))))
        grid.setAnnotationTextFormat(text_format(7))
        grid.setAnnotationFrameDistance(0.8)
        sides = QgsLayoutItemMapGrid.BorderSide
        for side in (sides.Left, sides.Right):
            grid.setAnnotationDirection(QgsLayoutItemMapGrid.AnnotationDirection.Vertical, side)
        item.updateBoundingRect()
        return item

    def draw_scale_and_north(
        self, page: Page, item: QgsLayoutItemMap, x: float, y: float, width: float
    ) -> float:
        """Returns where they end."""
        page.text(f"Scale 1:{self.scale:,.0f}", text_format(9, bold=True), x, y + 1, width)
        metres = _round_up(self.scale / 1000 * (width - 26) / 2.5 / 4, _STEPS)
        in_km = metres >= 500
        bar = QgsLayoutItemScaleBar(page.layout)
        bar.setLinkedMap(item)
        bar.setStyle("Single Box")
        bar.setUnits(KILOMETRES if in_km else METRES)
        bar.setUnitLabel("km" if in_km else "m")
        bar.setUnitsPerSegment(metres / 1000 if in_km else metres)
        bar.setNumberOfSegmentsLeft(0)
        bar.setNumberOfSegments(4)
        bar.setHeight(1.6)
        bar.setLabelBarSpace(1.2)
        bar.setBoxContentSpace(0)
        bar.setLineSymbol(QgsLineSymbol.createSimple({"line_color": "black", "line_width": "0.15"}))
        bar.setTextFormat(text_format(7))
        page.place(bar, x, y + 8, width - 14, 7)
        arrow = page.place(QgsLayoutItemPicture(page.layout), x + width - 9, y - 1, 8, 17)
        arrow.setPicturePath(str(RESOURCES / "icons" / "north.svg"))
        arrow.setLinkedMap(item)
        arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)
        return y + 18


def _true_to_scale(grid: Grid) -> str:
    """The raster's own CRS, unless that is in degrees or distorts the ground. Then its UTM zone."""
    centre = grid.centre
    if centre is None:
        return grid.crs
    nominal = [size * grid.metres_per_unit for size in grid.pixel_size]
    distortion = max(abs(true[0] / own - 1) for true, own in zip(grid.ground_size(), nominal))
    if distortion < _MOST_DISTORTION and not spatial_reference(grid.crs).IsGeographic():
        return grid.crs
    zone = int((centre[0] + 180) % 360 // 6) + 1
    return epsg_wkt((32600 if centre[1] >= 0 else 32700) + zone)
