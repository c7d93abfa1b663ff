"""`with` blocks around the state that LithoMix shares with the rest of the user's QGIS."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from osgeo import gdal

from ...core.errors import InputError
from . import blas

_CACHE_BYTES, _MOST_CACHE_BYTES = 32 * 2**20, 192 * 2**20


@contextmanager
def gdal_failures(message: str, tolerant: bool = False) -> Iterator[list[str]]:
    """Turns GDAL's failures into `message`, whether or not the user has its exceptions on.

    With `tolerant`, only collects the failures that GDAL logs and carries on from.
    """
    failures: list[str] = []

    def collect(level: int, _number: int, text: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(text)

    gdal.PushErrorHandler(collect)
    try:
        yield failures
    except RuntimeError as error:
        raise InputError(f"{message} (GDAL says: {error})") from None
    finally:
        gdal.PopErrorHandler()
    if failures and not tolerant:
        raise InputError(f"{message} (GDAL says: {failures[0]})")


class _SharedLimit:
    """Lowers a process-wide setting while any tool runs, and restores it after the last one."""

    def __init__(self, get: Callable[[], int], put: Callable[[int], object], most: int) -> None:
        self._get, self._put, self._most = get, put, most
        self._lock = threading.Lock()
        self._users = 0
        self._before = 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._before = self._get()
                self._put(min(self._before, self._most))
            self._users += 1

    def allow(self, value: int) -> None:
        """Raises the limit for the tools that are running, but never above the user's own."""
        with self._lock:
            if self._users:
                self._put(max(self._get(), min(self._before, value)))

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._put(self._before)


# GDAL's default cache is 5 % of the memory, and BLAS threads would fight the block threads.
small_gdal_cache = _SharedLimit(gdal.GetCacheMax, gdal.SetCacheMax, _CACHE_BYTES)
one_blas_thread = _SharedLimit(blas.thread_count, blas.set_thread_count, 1)
no_gsl_products = _SharedLimit(blas.uses_gsl, blas.use_gsl, False)


def make_room_in_cache(needed: float) -> None:
    small_gdal_cache.allow(int(min(1.25 * needed + _CACHE_BYTES / 2, _MOST_CACHE_BYTES)))
