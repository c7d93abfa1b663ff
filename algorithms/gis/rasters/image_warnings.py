"""Warnings about images on which a mineral tool runs, but may mislead."""

from __future__ import annotations

import numpy as np

from ....core.errors import InputError
from ....core.radiometry.exports import refuse_offset
from ....core.spectra.cover import USUAL_THRESHOLDS, Cover, fit_cover_tests
from ....core.spectra.regions import is_reflectance
from ..log import Log
from .image import Image

_MOST_PLANTS = 0.1


def doubt_reflectance(image: Image, log: Log) -> None:
    """For a method that ignores scale. Values alone cannot tell scaled reflectance from DN."""
    refuse_offset(image.bands)
    if any(band.quantity for band in image.bands):
        return
    values = image.glimpse()
    if not is_reflectance(image.bands, values):
        log.warn(
            "This tool needs reflectance. The image does not say what it holds, and its values are "
            f"near {np.median(values):.4g}. Reflectance times a factor is fine. DN, radiance, "
            "and products stored with an offset (Landsat Collection 2, Sentinel-2 since 2022) will "
            "mislead: run Calibrate on those."
        )


def warn_of_plants(image: Image, log: Log) -> None:
    """Silent where the bands cannot give a true NDVI."""
    try:
        test = fit_cover_tests(image.bands, {Cover.VEGETATION: USUAL_THRESHOLDS[Cover.VEGETATION]})
    except InputError:
        return
    image = image.select(test.used)
    if any(band.is_raw for band in image.bands):
        return
    green = test.apply(image.glimpse())[Cover.VEGETATION]
    share = green.sum() / max(green.size, 1)
    if share > _MOST_PLANTS:
        log.warn(
            f"About {share:.0%} of the image is green plants, which can pass for minerals. Run "
            "Mask cover, and give its result as the mask."
        )
