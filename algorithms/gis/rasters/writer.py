"""The one writer: GeoTIFF with each band's name, wavelength and history."""

from __future__ import annotations

import json
import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from osgeo import gdal

from ....core.arrays import Array
from ....core.bands import FRACTION, Band
from ....core.errors import InputError
from ..gdal_errors import close_dataset, gdal_failures
from ..styles import renderers
from .band_info import CLASSES_TAG
from .blocks import Blocks
from .grid import UNREFERENCED, Window

_MOST_COMPONENT_VIEWS = 20
# GDAL would fill the whole of a cancelled file before closing it. The second option still stores
# blocks of nodata, since some programs cannot read a file that leaves them out.
_NO_FILLING = ("SPARSE_OK=TRUE", "@WRITE_EMPTY_TILES_SYNCHRONOUSLY=YES")


@dataclass(frozen=True)
class RasterKind:
    """What a raster holds, and how it is drawn."""

    bands: Sequence[Band]
    style: Callable[[Array], str]  # from a preview of its values
    data_type: int = gdal.GDT_Float32
    nodata: float | None = np.nan
    classes: Sequence[tuple[str, str]] = ()  # name and colour of values 1, 2 and so on
    tags: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def image(cls, bands: Sequence[Band]) -> RasterKind:
        shown = renderers.false_color_bands(bands)

        def style(preview: Array) -> str:
            if len(bands) == 1:
                return renderers.ramp(renderers.GREY, *renderers.stretch(preview))
            return renderers.composite(shown, [renderers.stretch(preview[k]) for k in shown])

        return cls(bands, style)

    @classmethod
    def fractions(
        cls, names: Sequence[str], colors: Sequence[str], quantity: str = FRACTION
    ) -> RasterKind:
        def style(preview: Array) -> str:
            views = [renderers.ramp(renderers.COOL, 0, 1, k) for k in range(len(names))]
            first = views[0]
            if len(names) > 2:
                commonest = np.argsort(-np.nansum(preview, axis=(1, 2)), kind="stable")[:3]
                first = renderers.composite(commonest.tolist(), [(0, 1)] * 3)
            return renderers.with_views(first, names, views)

        return cls([Band(n, quantity=quantity, color=c) for n, c in zip(names, colors)], style)

    @classmethod
    def measure(
        cls,
        names: Sequence[str],
        colors: Sequence[str] = renderers.HEAT,
        limits: tuple[float, float] | None = None,
    ) -> RasterKind:
        """Drawn one band at a time, on a colour ramp."""

        def style(preview: Array) -> str:
            views = [
                renderers.ramp(colors, *(limits or renderers.stretch(band)), k)
                for k, band in enumerate(preview)
            ]
            return renderers.with_views(views[0], names, views)

        return cls([Band(name) for name in names], style)

    @classmethod
    def components(cls, names: Sequence[str]) -> RasterKind:
        """Drawn as the first three in red, green and blue."""
        if len(names) < 3:
            return cls.measure(names, renderers.GREY)

        def style(preview: Array) -> str:
            ranges = [renderers.stretch(band) for band in preview[:_MOST_COMPONENT_VIEWS]]
            views = [renderers.ramp(renderers.GREY, *ends, k) for k, ends in enumerate(ranges)]
            return renderers.with_views(renderers.composite(range(3), ranges[:3]), names, views)

        return cls([Band(name) for name in names], style)

    @classmethod
    def residuals(cls, bands: Sequence[Band]) -> RasterKind:
        return cls.image([band.holding("residual") for band in bands])

    @classmethod
    def codes(cls, names: Sequence[str], style: str) -> RasterKind:
        return cls([Band(name) for name in names], lambda _: style, gdal.GDT_Int16, -32768)

    @classmethod
    def class_map(cls, title: str, names: Sequence[str], colors: Sequence[str]) -> RasterKind:
        data_type = gdal.GDT_Byte if len(names) < 256 else gdal.GDT_UInt16
        style = renderers.palette(names, colors)
        return cls([Band(title)], lambda _: style, data_type, 0, list(zip(names, colors)))


class RasterWriter:
    def __init__(
        self, path: Path, blocks: Blocks, kind: RasterKind, tags: Mapping[str, str]
    ) -> None:
        grid = blocks.grid
        self._failure = f"'{path.name}' cannot be written. Check that its disk has room."
        size = grid.pixels * len(kind.bands) * gdal.GetDataTypeSize(kind.data_type) // 8
        free = shutil.disk_usage(path.parent).free
        if size > free and not kind.classes:
            raise InputError(
                f"'{path.name}' needs {size / 1e6:,.0f} MB and its disk has {free / 1e6:,.0f} MB "
                "free. Make room, choose another disk, or use a smaller extent."
            )
        options = [*blocks.tiff_layout, "INTERLEAVE=BAND", *_NO_FILLING]
        if kind.classes:
            options += ["COMPRESS=DEFLATE", "ZLEVEL=1", "BIGTIFF=IF_SAFER"]
        else:
            options.append("PHOTOMETRIC=MINISBLACK")
        with gdal_failures(self._failure):
            self._dataset = gdal.GetDriverByName("GTiff").Create(
                str(path), grid.width, grid.height, len(kind.bands), kind.data_type, options
            )
        with gdal_failures(self._failure):
            # GDAL would outline the classes of an unplaced raster upside down.
            if grid.crs or grid.transform != UNREFERENCED or kind.data_type != gdal.GDT_Float32:
                self._dataset.SetGeoTransform(grid.transform)
            if grid.crs:
                self._dataset.SetProjection(grid.crs)
            self._dataset.SetMetadata({**kind.tags, **tags})
            for number, band in enumerate(kind.bands, start=1):
                _describe(self._dataset.GetRasterBand(number), band, kind.nodata)
            if kind.classes:
                self._name_classes(kind.classes)

    def _name_classes(self, classes: Sequence[tuple[str, str]]) -> None:
        names = [name for name, _ in classes]
        table = gdal.ColorTable()
        for value, (_, color) in enumerate(classes, start=1):
            table.SetColorEntry(value, (*bytes.fromhex(color[1:]), 255))
        self._dataset.GetRasterBand(1).SetColorTable(table)
        self._dataset.GetRasterBand(1).SetCategoryNames(["Unclassified", *names])
        self._dataset.SetMetadataItem(CLASSES_TAG, json.dumps(names))

    def write(self, window: Window, block: Array) -> None:
        with gdal_failures(self._failure):
            for number, values in enumerate(block, start=1):
                raster = self._dataset.GetRasterBand(number)
                raster.WriteArray(values, window.column, window.row)
                # Left in the cache, a block could be written by a reading thread that needs room.
                raster.FlushCache()

    def close(self) -> None:
        with gdal_failures(self._failure):
            self._dataset.FlushCache()
            self._release()

    def abandon(self) -> None:
        with suppress(InputError), gdal_failures(self._failure):
            self._release()

    def _release(self) -> None:
        dataset, self._dataset = self._dataset, None
        close_dataset(dataset)


def _describe(raster: gdal.Band, band: Band, nodata: float | None) -> None:
    raster.SetDescription(band.name)
    if nodata is not None:
        raster.SetNoDataValue(nodata)
    raster.SetMetadata(band.tags())
    for key, nanometres in (("CENTRAL_WAVELENGTH_UM", band.wavelength), ("FWHM_UM", band.fwhm)):
        if nanometres is not None:
            raster.SetMetadataItem(key, f"{nanometres / 1000:.10g}", "IMAGERY")
