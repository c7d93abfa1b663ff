"""What a raster file says about its bands, in whichever way it says it."""

from __future__ import annotations

from pathlib import PurePath

from osgeo import gdal

from ....core.bands import Band, finite_number, nanometre_factor
from ....core.errors import InputError
from ....core.formats.text import clean_name

FORMAT_VERSION = 1
VERSION_TAG = "LITHOMIX_FORMAT"
TOOL_TAG = "LITHOMIX_TOOL"
PARAMETERS_TAG = "LITHOMIX_PARAMETERS"
CLASSES_TAG = "LITHOMIX_CLASSES"


class BandInfo:
    def __init__(self, dataset: gdal.Dataset) -> None:
        self._dataset = dataset
        self.tags: dict[str, str] = dataset.GetMetadata() or {}
        header = {**self.tags, **(dataset.GetMetadata("ENVI") or {})}
        self._header = {key.lower().replace(" ", "_"): value for key, value in header.items()}
        if (finite_number(self.tags.get(VERSION_TAG)) or 0) > FORMAT_VERSION:
            raise InputError("This raster was made by a newer LithoMix. Update the plugin.")

    def bands(self, path: str) -> list[Band]:
        count = self._dataset.RasterCount
        rasters = [self._dataset.GetRasterBand(number) for number in range(1, count + 1)]
        tags = [raster.GetMetadata() or {} for raster in rasters]
        lower = [{key.lower(): value for key, value in one.items()} for one in tags]
        centres, widths = self._per_band("wavelength", lower), self._per_band("fwhm", lower)
        known = [centre for centre in centres if centre]
        bands = []
        for k, raster in enumerate(rasters):
            unit = lower[k].get("wavelength_units") or self._header.get("wavelength_units", "")
            centre, width = _in_nanometres(centres[k], widths[k], unit, known)
            imagery = raster.GetMetadata("IMAGERY") or {}
            centre = centre or _from_micrometres(imagery.get("CENTRAL_WAVELENGTH_UM"))
            width = width or _from_micrometres(imagery.get("FWHM_UM"))
            unnamed = PurePath(path).stem if count == 1 else f"Band {k + 1}"
            name = clean_name(raster.GetDescription()) or unnamed
            bands.append(Band.from_tags(name, tags[k], centre, width))
        return bands

    def good_bands(self) -> list[bool]:
        count = self._dataset.RasterCount
        tags = [self._dataset.GetRasterBand(k + 1).GetMetadata() or {} for k in range(count)]
        return [flag != 0 for flag in self._per_band("bbl", tags)]

    def scaling(self, raster: gdal.Band) -> tuple[float, float]:
        scale, offset = raster.GetScale() or 1.0, raster.GetOffset() or 0.0
        if (scale, offset) == (1.0, 0.0):
            scale /= finite_number(self._header.get("reflectance_scale_factor")) or 1.0
        return scale, offset

    def _per_band(self, key: str, tags: list[dict[str, str]]) -> list[float | None]:
        """From each band's own tag, else from the header's list."""
        listed: list[str | None] = list(self._header.get(key, "").strip("{}[], ").split(","))
        if len(listed) != len(tags):
            listed = [None] * len(tags)
        return [finite_number(own.get(key, item)) for own, item in zip(tags, listed)]


def _in_nanometres(
    centre: float | None, width: float | None, unit: str, known: list[float]
) -> tuple[float | None, float | None]:
    word = unit.strip().lower()
    if not centre or centre < 0 or word.startswith(("index", "band")):
        return None, None
    if word.startswith("wavenumber"):
        return 1e7 / centre, width and 1e7 * width / centre**2
    # ENVI fills the list with band numbers when it knows no wavelengths.
    if word in ("", "unknown") and known == list(range(1, len(known) + 1)):
        return None, None
    factor = nanometre_factor(unit, known)
    return centre * factor, width * factor if width and width > 0 else None


def _from_micrometres(text: str | None) -> float | None:
    return 1000 * (finite_number(text) or 0) or None
