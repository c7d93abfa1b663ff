"""Opening a raster file with GDAL, and the faults that GDAL passes over."""

from __future__ import annotations

import os

from osgeo import gdal

from ....core.errors import InputError
from ..gdal_errors import gdal_failures
from ..process_limits import gdal_option
from .band_info import has_stale_copy

_ENVI_ENDINGS = ("", ".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".tif", ".tiff")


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


def open_as_edited(path: str) -> tuple[gdal.Dataset, str]:
    """And its CRS. GDAL lets the copy of a header in the .aux.xml file override the header."""
    dataset = open_dataset(path)
    if not has_stale_copy(dataset, path):
        return dataset, dataset.GetProjection()
    with gdal_option("GDAL_PAM_ENABLED", "NO"):
        edited = open_dataset(path)
    return edited, edited.GetProjection() or dataset.GetProjection()


def check_length(dataset: gdal.Dataset, path: str) -> None:
    """GDAL reads the missing end of an ENVI file as zeros, without a word."""
    if dataset.GetDriver().ShortName != "ENVI" or not os.path.isfile(path):
        return
    header = dataset.GetMetadata("ENVI")
    size = gdal.GetDataTypeSize(dataset.GetRasterBand(1).DataType) // 8
    needed = dataset.RasterXSize * dataset.RasterYSize * dataset.RasterCount * size
    if header.get("file_compression", "0") == "0" and os.path.getsize(path) < needed:
        raise InputError(
            f"'{os.path.basename(path)}' is shorter than its header says: "
            f"{os.path.getsize(path)} bytes of {needed}. Copy or download it again."
        )
