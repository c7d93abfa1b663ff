"""GDAL's failures as plain messages."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal

from ...core.errors import InputError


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
