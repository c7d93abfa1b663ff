"""Small files and folder listings, on disk or inside an archive."""

from __future__ import annotations

from osgeo import gdal

from ...core.errors import InputError
from ...core.formats.text import MOST_TEXT_BYTES, decode
from .gdal_errors import gdal_failures


def read_text(path: str) -> str:
    return decode(read_bytes(path))


def check_size(path: str, size: int) -> None:
    if size > MOST_TEXT_BYTES:
        raise InputError(
            f"'{path}' has {size / 2**20:.0f} MB, and the limit for a library or a metadata file "
            f"is {MOST_TEXT_BYTES // 2**20} MB. Check that it is the right file."
        )


def read_bytes(path: str) -> bytes:
    message = f"'{path}' cannot be read. Check that it exists and is not locked."
    with gdal_failures(message):
        status = gdal.VSIStatL(path)
        check_size(path, 0 if status is None else status.size)
        file = None if status is None or status.IsDirectory() else gdal.VSIFOpenL(path, "rb")
        if file is None:
            raise InputError(message)
        try:
            return bytes(gdal.VSIFReadL(1, status.size, file) or b"")
        finally:
            gdal.VSIFCloseL(file)


def list_files(folder: str, depth: int = 0) -> list[str]:
    """Paths with forward slashes, `depth` folders deep, without hidden files."""
    with gdal_failures(f"'{folder}' cannot be listed.", tolerant=True):
        names = sorted(gdal.ReadDir(folder) or [])
    found = []
    for name in names:
        path = f"{folder.rstrip('/')}/{name.rstrip('/')}"
        if name.startswith((".", "__MACOSX")):
            continue
        if not is_folder(path):
            found.append(path)
        elif depth:
            found += list_files(path, depth - 1)
    return found


def is_folder(path: str) -> bool:
    status = gdal.VSIStatL(path)
    return status is not None and bool(status.IsDirectory())
