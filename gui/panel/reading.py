"""Reading the clicked pixels and explaining them, away from the window's thread."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsMessageLog
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.gis.log import Log
from ...algorithms.gis.process_limits import gdal_option
from ...algorithms.gis.rasters.grid import Window
from ...algorithms.gis.rasters.image import Image
from ...algorithms.gis.rasters.source import Role, Source
from ...core.arrays import Array
from ...core.errors import InputError
from ...core.spectra.matching import wavelengths_of
from ...core.spectra.spectrum import Spectrum
from .curves import Axis


class Worker(QObject):
    """Does one job at a time. Of those that wait, only the newest is done."""

    done = pyqtSignal(object)
    failed = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self._pool, self._lock = ThreadPoolExecutor(1, "lithomix-panel"), threading.Lock()
        self._next: tuple[Callable[[], Any], Reader] | None = None

    def do(self, job: Callable[[], Any], reader: Reader) -> None:
        with self._lock:
            self._next = job, reader
        self._pool.submit(self._run)

    def _run(self) -> None:
        with self._lock:
            waiting, self._next = self._next, None
        if waiting is None:
            return
        job, reader = waiting
        try:
            self.done.emit(job())
        except Exception as error:  # a thread has no other way to tell of a fault
            if reader.log.feedback.isCanceled():
                return  # its file was closed meanwhile
            if not isinstance(error, InputError):
                QgsMessageLog.logMessage(traceback.format_exc(), "LithoMix")
            self.failed.emit(str(error))

    def stop(self) -> None:
        self.blockSignals(True)
        self._pool.shutdown(wait=False, cancel_futures=True)


@dataclass(frozen=True)
class Pixel:
    """One pixel, or the mean of a window."""

    reader: Reader
    image: Image
    axis: Axis
    values: Array
    count: int
    column: int
    row: int

    @property
    def centre(self) -> list[float]:
        """In the image's CRS."""
        centre = self.image.grid.to_map(np.array(self.column + 0.5), np.array(self.row + 0.5))
        return [float(value) for value in centre]

    def spectrum(self, name: str) -> Spectrum:
        bands = self.image.bands
        return Spectrum(
            name,
            name,
            self.values,
            wavelengths_of(bands),
            tuple(band.name for band in bands),
            tuple(band.quantity for band in bands),
            pixels=self.count,
        )


class Reader:
    """One layer's file. It is opened by the first job that needs it, and then kept open."""

    def __init__(self, path: str, crs: str) -> None:
        self._path, self._crs, self.log = path, crs, Log()
        self._opened: tuple[Image, Axis] | None = None

    def open(self) -> tuple[Image, Axis]:
        self.log.check_cancelled()
        if self._opened is None:
            # Or GDAL would read a whole tile of each band for one pixel.
            with gdal_option("GTIFF_DIRECT_IO", "YES"):
                image = Image.of([Source(self._path, Role.IMAGE, self.log, self._crs)], self.log)
            self._opened = image, Axis.of(image.bands, image.numbers)
        return self._opened

    def prepare(self) -> None:
        """Opening looks for fill and bad bands, which is best done before the first click."""
        self.open()

    def pixel(self, x: float, y: float, side: int) -> Pixel:
        """At a point in the image's CRS."""
        image, axis = self.open()
        column, row = np.floor(image.grid.to_pixels(np.array([x, y]))).tolist()
        if not (0 <= column < image.grid.width and 0 <= row < image.grid.height):
            raise InputError("That point is outside the image.")
        window = Window(int(row), int(column), 1, 1).grown(side // 2)
        pixels = image.read(window).reshape(len(image.bands), -1).astype(float)
        bands = np.isfinite(pixels).any(axis=1)
        whole = np.isfinite(pixels[bands]).all(axis=0)
        if not bands.any() or not whole.any():
            raise InputError("The image has no data there.")
        values = pixels[:, whole].mean(axis=1)
        return Pixel(self, image, axis, values, int(whole.sum()), int(column), int(row))

    def close(self) -> None:
        """At once, so that the file can be replaced."""
        self.log.feedback.cancel()
        if self._opened is not None:
            self._opened[0].parts[0].source.close()
