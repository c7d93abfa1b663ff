"""Any window of a three-dimensional array, as (rows, columns, bands)."""

from __future__ import annotations

import tempfile
import threading
from typing import IO

import numpy as np
from osgeo import gdal_array

from .....core.arrays import Array
from ..grid import Window
from .container import Container

_SLAB_BYTES = 2**25


class StoredSpectra:
    """An array that may be compressed is unpacked to a temporary file as it is needed.

    Otherwise each of its chunks would be unpacked anew for every window that touches it.
    """

    def __init__(self, container: Container, name: str, band_axis: int) -> None:
        self._container, self._name = container, name
        self._axes = [*(axis for axis in range(3) if axis != band_axis), band_axis]
        array, shape = container.arrays[name], container.shape(name)
        self.height, self.width, self.count = (shape[axis] for axis in self._axes)
        self.data_type: int = array.GetDataType().GetNumericDataType()
        self._dtype = np.dtype(gdal_array.GDALTypeCodeToNumericTypeCode(self.data_type))
        self._pixel_bytes = self.count * self._dtype.itemsize
        chunk = array.GetBlockSize()
        # The HDF5 driver does not tell of chunks in every version.
        self._plain = container.driver == "netCDF" and not any(chunk)
        self._slab = self._slab_shape(*(chunk[axis] for axis in self._axes[:2]))
        self._unpacked: set[tuple[int, int]] = set()
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def _slab_shape(self, rows: int, columns: int) -> tuple[int, int]:
        """Whole chunks, as far as the memory allows."""
        pixels, rows = max(_SLAB_BYTES // self._pixel_bytes, 1), max(rows, 1)
        if rows * self.width <= pixels:
            return pixels // self.width // rows * rows, self.width
        columns = columns or self.width
        return min(rows, max(4 * pixels // columns, 1)), columns

    def read(self, window: Window) -> Array:
        if self._plain:
            return np.ascontiguousarray(self._from_container(window))
        block = np.empty((window.rows, window.columns, self.count), self._dtype)
        with self._lock:
            file = self._unpack(window)
            for row, line in enumerate(block, window.row):
                file.seek((row * self.width + window.column) * self._pixel_bytes)
                file.readinto(line)  # type: ignore[attr-defined]
        return block

    def _from_container(self, window: Window) -> Array:
        start, count = (window.row, window.column, 0), (window.rows, window.columns, self.count)
        order = np.argsort(self._axes).tolist()
        box = self._container.read(self._name, [start[k] for k in order], [count[k] for k in order])
        return box.transpose(self._axes)

    def _unpack(self, window: Window) -> IO[bytes]:
        file = self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
        rows, columns = self._slab
        for top in range(window.row // rows * rows, window.row + window.rows, rows):
            first = window.column // columns * columns
            for left in range(first, window.column + window.columns, columns):
                if (top, left) in self._unpacked:
                    continue
                size = min(rows, self.height - top), min(columns, self.width - left)
                for row, line in enumerate(self._from_container(Window(top, left, *size)), top):
                    file.seek((row * self.width + left) * self._pixel_bytes)
                    file.write(np.ascontiguousarray(line).data)
                self._unpacked.add((top, left))
        return file

    def close(self) -> None:
        with self._lock:
            if self._file is not None:
                self._file.close()
        self._container.close()
