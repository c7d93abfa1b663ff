"""Endmembers matched to an image, with the band weights that the user chose."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core.arrays import Array, scramble
from ....core.errors import InputError
from ....core.spectra.matching import check_scale, match_spectra
from ....core.spectra.regions import need_reflectance
from ....core.spectra.spectrum import Endmembers, Spectrum
from ....core.statistics.moments import Moments, neighbour_differences
from ....core.unmixing.hapke import LABORATORY_INCIDENCE, Hapke
from ....core.unmixing.weighting import Weighting, image_whitening, within_unit_whitening
from ..log import Log
from ..rasters.grid import Window
from ..rasters.image import NO_PIXELS, Image

_BRIGHTEST_ENDMEMBER = 1.2


def meet(
    image: Image,
    spectra: Sequence[Spectrum],
    log: Log,
    wanted: Sequence[int] | None = None,
    scale_matters: bool = True,
) -> tuple[Image, Endmembers]:
    """Both on the bands that they share, checked to be in the same units."""
    image, endmembers = on_shared_bands(image, spectra, log, wanted)
    log.warn(check_scale(endmembers.values, image.glimpse(), scale_matters))
    return image, endmembers


def on_shared_bands(
    image: Image,
    spectra: Sequence[Spectrum],
    log: Log,
    wanted: Sequence[int] | None = None,
    drop_short: bool = False,
) -> tuple[Image, Endmembers]:
    match = match_spectra(spectra, image.bands, wanted, image.in_file, drop_short)
    log.info(f"{len(spectra)} spectra were matched to {len(match.bands)} bands by {match.method}.")
    log.warn(match.warnings)
    return image.select(match.bands), match.endmembers


def hapke_for(image: Image, endmembers: Endmembers, incidence: float | str | None) -> Hapke:
    need_reflectance(image.bands, image.glimpse(), "Intimate mixing")
    if endmembers.values.max() > _BRIGHTEST_ENDMEMBER:
        raise InputError("Intimate mixing needs spectra of reflectance from 0 to 1. Rescale them.")
    sun = image.bands[0].sun_elevation
    usual = 90 - sun if sun and sun > 0 else LABORATORY_INCIDENCE
    return Hapke(usual if incidence is None else float(incidence))


def _thinned(block: Array, image: Image, window: Window, most: int | None) -> Array:
    """The same pixels however the image is cut into blocks: about `most` of all, or else all."""
    step = -(-image.grid.pixels // most) if most else 1
    if step == 1:
        return block
    return np.asarray(block[:, scramble(image.grid.positions(window)) % np.uint64(step) == 0])


def image_moments(image: Image, log: Log, most: int | None = None) -> Moments:
    moments = image.total(lambda b, window: Moments.of(_thinned(b, image, window, most)), log)
    if not moments.count:
        raise InputError(NO_PIXELS)
    return moments


def noise_moments(image: Image, log: Log, most: int | None = None) -> Moments:
    """Of the differences between each pixel and its left neighbour."""

    def work(block: Array, window: Window) -> Moments:
        return Moments.of(_thinned(neighbour_differences(block[:, 1:-1, :-1]), image, window, most))

    moments = image.total(work, log, 1)
    if moments.count < 2:
        raise InputError("Image noise needs pixels with data side by side. Check the mask.")
    return moments


def whitening(weighting: Weighting, image: Image, endmembers: Endmembers, log: Log) -> Array:
    found = None
    if weighting is Weighting.WITHIN_UNIT:
        found = within_unit_whitening(endmembers)
        if found is None:
            log.info("The spectra have no within-unit covariance, so the bands are not weighted.")
    elif weighting is not Weighting.NONE:
        measure = image_moments if weighting is Weighting.BAND_DEVIATION else noise_moments
        found = image_whitening(weighting, measure(image, log.part(0.3)), endmembers.values)
    if (
        found is None
        and len({band.quantity.split()[-1] for band in image.bands if band.quantity}) > 1
    ):
        log.warn(
            "The bands hold different quantities and are not weighted, so those with the largest "
            "numbers decide the result. Choose the Band deviation weighting."
        )
    return np.eye(len(image.bands)) if found is None else found
