"""The one reader: a raster file as physical values, with NaN for every kind of nodata."""

from __future__ import annotations

import json
import os
import threading
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from typing import Any

import numpy as np
from osgeo import gdal

from ....core.arrays import Array, per_band
from ....core.errors import InputError, listing
from ..gdal_errors import gdal_failures
from ..log import Log
from .band_info import PARAMETERS_TAG, TOOL_TAG, BandInfo
from .blocks import Blocks
from .grid import UNREFERENCED, Grid, Window
from .legend import Legend, best_legend, legends_of

_UNTAGGED_NODATA = (-9999.0, -32767.0, -32768.0)
_ENVI_ENDINGS = ("", ".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin")
_LARGEST_REAL = 1e30
_UNSIGNED = (gdal.GDT_Byte, gdal.GDT_UInt16, gdal.GDT_UInt32)
_FITS_FLOAT32 = (gdal.GDT_Byte, gdal.GDT_UInt16, gdal.GDT_Int16, gdal.GDT_Float32)


class Role(Enum):
    IMAGE = "image"
    PLAIN = "plain"  # a mask, a DEM or classes: zero is a value, and no band is dropped
    STORED = "stored"  # a product's DN: the product's own metadata scales them, not the file's tags


def data_file(path: str) -> str:
    """For an ENVI header, the file beside it that holds the pixels."""
    base, ending = os.path.splitext(path)
    beside = (base + end for usual in _ENVI_ENDINGS for end in (usual, usual.upper()))
    return next(filter(os.path.isfile, beside), path) if ending.lower() == ".hdr" else path


def open_dataset(path: str) -> gdal.Dataset:
    message = f"'{path}' cannot be opened as a raster. Check the path, and that the file is whole."
    with gdal_failures(message, tolerant=True) as failures:
        dataset = gdal.Open(path)
    if dataset is None:
        raise InputError(f"{message} (GDAL says: {failures[0]})" if failures else message)
    return dataset


class Source:
    """`bands` are the usable ones, and `numbers` their numbers in the file. Safe on any thread."""

    def __init__(
        self,
        path: str,
        role: Role = Role.IMAGE,
        log: Log | None = None,
        crs: str = "",
    ) -> None:
        self.path = path = data_file(path)
        self.name = os.path.basename(path)
        self._dataset = dataset = open_dataset(path)
        self._lock = threading.Lock()
        self.shown = Legend({}, {})  # as its layer draws it, where it has one
        if not dataset.RasterCount:
            raise InputError(
                f"'{self.name}' is a container of rasters, not an image. Run Calibrate on it, or "
                "add one of its layers to QGIS and use that."
            )
        with gdal_failures(f"'{self.name}' has damaged metadata.", tolerant=True):
            self._describe(dataset, role, crs)
        self._zero_is_fill = False
        if role is Role.IMAGE:
            self._drop_unusable(log or Log())
            self._zero_is_fill = len(self.bands) > 1 or self._has_zero_corners()

    def _describe(self, dataset: gdal.Dataset, role: Role, crs: str) -> None:
        info = BandInfo(dataset)
        transform = dataset.GetGeoTransform()
        if transform == (0, 1, 0, 0, 0, 1) or gdal.InvGeoTransform(transform) is None:
            transform = UNREFERENCED
        size = dataset.RasterXSize, dataset.RasterYSize
        self.grid = Grid(tuple(transform), *size, crs or dataset.GetProjection())
        self.tags = info.tags
        self.files: list[str] = dataset.GetFileList() or []
        self._check_length(dataset)
        rasters = {k: dataset.GetRasterBand(k) for k in range(1, dataset.RasterCount + 1)}
        if any(gdal.DataTypeIsComplex(raster.DataType) for raster in rasters.values()):
            raise InputError(f"'{self.name}' holds complex numbers. Use an optical image.")
        alphas = [
            k for k, one in rasters.items() if one.GetColorInterpretation() == gdal.GCI_AlphaBand
        ]
        self._alpha = alphas[-1] if alphas and len(rasters) > 1 else None
        self._has_mask = rasters[1].GetMaskFlags() == gdal.GMF_PER_DATASET
        self.numbers = [k for k in rasters if k != self._alpha]
        self._all_numbers = list(self.numbers)
        bands = info.bands(self.path)
        self.bands = [bands[k - 1] for k in self.numbers]
        self._good = info.good_bands()
        types = {rasters[k].DataType for k in self.numbers}
        self.dtype = np.dtype(np.float32 if types <= set(_FITS_FLOAT32) else np.float64)
        self.bytes_per_pixel = (
            sum(gdal.GetDataTypeSize(one.DataType) for one in rasters.values()) // 8
        )
        self._unsigned = types <= set(_UNSIGNED)
        self.block_shape: tuple[int, int] = tuple(rasters[1].GetBlockSize()[::-1])
        nodata = [one.GetNoDataValue() for one in rasters.values()]
        self._nodata = np.array([np.nan if value is None else value for value in nodata])
        if not self._unsigned:
            self._nodata[np.abs(self._nodata) > _LARGEST_REAL] = np.nan
        self.scaling = np.array([info.scaling(one) for one in rasters.values()])
        self._scaled = role is not Role.STORED and (self.scaling != (1, 0)).any()

    def _check_length(self, dataset: gdal.Dataset) -> None:
        """GDAL reads the missing end of an ENVI file as zeros, without a word."""
        if dataset.GetDriver().ShortName != "ENVI" or not os.path.isfile(self.path):
            return
        header = dataset.GetMetadata("ENVI")
        size = gdal.GetDataTypeSize(dataset.GetRasterBand(1).DataType) // 8
        needed = self.grid.pixels * dataset.RasterCount * size
        if header.get("file_compression", "0") == "0" and os.path.getsize(self.path) < needed:
            raise InputError(
                f"'{self.name}' is shorter than its header says: {os.path.getsize(self.path)} "
                f"bytes of {needed}. Copy or download it again."
            )

    @property
    def in_file(self) -> list[bool]:
        """For each band of the file, whether it is among `bands`."""
        return [number in self.numbers for number in self._all_numbers]

    @property
    def history(self) -> dict[str, Any]:
        """The parameters of the LithoMix tool that made the file, and its id under "tool"."""
        try:
            return {**json.loads(self.tags[PARAMETERS_TAG]), "tool": self.tags[TOOL_TAG]}
        except (KeyError, ValueError, TypeError):
            return {}

    def legend(self, wanted: Sequence[str] = ()) -> Legend:
        """Its classes' names and colours. Of several sets of names, that with most of `wanted`."""
        with self._lock:
            return best_legend([self.shown, *legends_of(self._dataset, self.path)], wanted)

    def close(self) -> None:
        with self._lock:
            self._dataset = None

    def place(self, grid: Grid) -> None:
        """Moves the file, where its product or a registration knows better than the file itself."""
        self.grid = replace(grid, width=self.grid.width, height=self.grid.height)

    def control_points(self) -> tuple[Array, Array, str]:
        """Columns and rows, their x and y, and the CRS of those."""
        points = [(p.GCPPixel, p.GCPLine, p.GCPX, p.GCPY) for p in self._dataset.GetGCPs()]
        table = np.array(points).reshape(-1, 4).T
        return table[:2], table[2:], self._dataset.GetGCPProjection()

    def read(self, window: Window, indices: Sequence[int]) -> Array:
        """These of `bands`. The window may reach past the edge, where there is NaN."""
        inner = window.overlap(self.grid.whole)
        if inner == window:
            return self._physical(window, [self.numbers[k] for k in indices])
        block = np.full((len(indices), window.rows, window.columns), np.nan, self.dtype)
        if inner is not None:
            block[(slice(None), *inner.within(window))] = self.read(inner, indices)
        return block

    def _physical(self, window: Window, numbers: list[int]) -> Array:
        block = self._stored(window, numbers)
        if self._zero_is_fill and not block[0].all():
            fill = ~block.any(axis=0)
            if len(numbers) < len(self.numbers) and fill.any():
                fill = ~self._stored(window, self.numbers).any(axis=0)
            block[:, fill] = np.nan
        at = np.array(numbers) - 1
        self._blank_nodata(block, self._nodata[at])
        if self._alpha is not None:
            block[:, self._stored(window, [self._alpha])[0] == 0] = np.nan
        elif self._has_mask:
            with self._lock, gdal_failures(self._damaged):
                mask = (
                    self._dataset.GetRasterBand(1).GetMaskBand().ReadAsArray(*_gdal_window(window))
                )
            block[:, mask == 0] = np.nan
        if self._scaled:
            block *= per_band(self.scaling[at, 0], block)
            block += per_band(self.scaling[at, 1], block)
        return block

    def _blank_nodata(self, block: Array, nodata: Array) -> None:
        for band, value in zip(block, nodata):
            if not np.isnan(value):
                np.putmask(band, band == band.dtype.type(value), np.nan)
        if self._unsigned:
            return
        flat = block.reshape(-1)
        if np.fmin.reduce(flat) <= _UNTAGGED_NODATA[0] or np.fmax.reduce(flat) > _LARGEST_REAL:
            missing = np.abs(flat) > _LARGEST_REAL
            for value in _UNTAGGED_NODATA:
                missing |= flat == value
            np.putmask(flat, missing, np.nan)

    @property
    def _damaged(self) -> str:
        return f"'{self.name}' cannot be read to its end. Copy or download it again."

    def _stored(self, window: Window, numbers: list[int]) -> Array:
        block = np.empty((len(numbers), window.rows, window.columns), self.dtype)
        with self._lock, gdal_failures(self._damaged):
            if len(numbers) == 1:
                raster = self._dataset.GetRasterBand(numbers[0])
                done = raster.ReadAsArray(*_gdal_window(window), buf_obj=block[0])
            else:
                done = self._dataset.ReadAsArray(*_gdal_window(window), block, band_list=numbers)
        if done is None:
            raise InputError(self._damaged)
        return block

    def _drop_unusable(self, log: Log) -> None:
        """A bad or empty band would otherwise take every pixel with it."""
        unseen = [number for number in self.numbers if self._good[number - 1]]
        good = set(unseen)
        middle = Window(self.grid.height // 2, 0, 1, min(self.grid.width, 4096))
        for window in [middle, *Blocks.of(self.grid, len(unseen), self.block_shape).windows]:
            if not unseen:
                break
            log.check_cancelled()
            empty = np.isnan(self._physical(window, unseen)).all(axis=(1, 2))
            unseen = [number for number, still in zip(unseen, empty) if still]
        kept = [k for k, number in enumerate(self.numbers) if number in good - set(unseen)]
        if kept and len(kept) < len(self.numbers):
            dropped = (band.name for k, band in enumerate(self.bands) if k not in kept)
            log.warn(f"Bad or empty bands of '{self.name}' were left out: {listing(dropped)}.")
        self.bands, self.numbers = [self.bands[k] for k in kept], [self.numbers[k] for k in kept]

    def _has_zero_corners(self) -> bool:
        """In a single band zero may be a value, so it is fill only where it forms a border."""
        if not self.numbers or not np.isnan(self._nodata[self.numbers[0] - 1]):
            return False
        rows, columns = (0, self.grid.height - 1), (0, self.grid.width - 1)
        corners = [Window(row, column, 1, 1) for row in rows for column in columns]
        return sum(not self._stored(corner, self.numbers).any() for corner in corners) >= 2


def _gdal_window(window: Window) -> tuple[int, int, int, int]:
    return window.column, window.row, window.columns, window.rows
