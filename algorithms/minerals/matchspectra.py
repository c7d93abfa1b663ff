from __future__ import annotations

from typing import Any

import numpy as np

from ...core.arrays import Array, has_data
from ...core.errors import InputError, listing
from ...core.spectra.lookalikes import RARE_TWINS, fitted_by_impurities, left_out_notice
from ...core.spectra.matching import check_scale, wavelengths_of
from ...core.spectra.regions import (
    need_reflectance,
    need_wavelengths,
    parse_range,
    reflective_bands,
)
from ...core.spectra.similarity import Measure, fit_matcher
from ...core.spectra.spectrum import Endmembers
from .. import parameters as p
from ..gis.doubts import doubt_reflectance, warn_of_plants
from ..gis.grid import Window
from ..gis.image import NO_PIXELS, Image
from ..gis.weights import on_shared_bands
from ..gis.writer import RasterKind
from ..job import Job
from ..tool import Section, Tool

_FEW_BANDS, _MANY_UNITS = 20, 15


class MatchSpectra(Tool):
    """Gives each pixel the name of the library spectrum that is most like it.

    The image should be surface reflectance. For clay and carbonate minerals in a hyperspectral
    image, use feature fit over 2050 to 2400 nm. With ASTER or Landsat, name a few likely minerals.
    Feature fit passes over bundled minerals that mimic common ones, unless you name them.

    Every pixel has a best match, even a bad one: set a threshold, and pixels that fail it stay
    unclassified, as 0.
    """

    tool_id = "matchspectra"
    title = "Match spectra"
    section = Section.MINERALS
    keywords = (
        "sam, spectral angle mapper, sff, feature fitting, correlation, mineral map, classification"
    )
    numbers = {"UNCLASSIFIED_SHARE": "Share of pixels left unclassified"}

    def declare(self) -> list[p.Parameter]:
        return [
            p.image("Surface reflectance, with wavelengths."),
            p.library(),
            p.library_filter(),
            p.choice(
                "METHOD",
                "Method",
                "Angle and correlation ignore brightness. Feature fit compares only the shape of "
                "the absorptions.",
                p.MEASURES,
            ),
            p.wavelength_range("Empty means all bands but thermal."),
            p.number(
                "THRESHOLD",
                "Threshold",
                "The greatest angle (0.1 radians is usual) or distance, or the least correlation "
                "or fit (0.8).",
                (-1, 1e12),
            ),
            *p.advanced(p.mask()),
            p.raster_output(
                "OUTPUT",
                "Best match",
                "A class for each unit of the library, and 0 for unclassified.",
            ),
            p.raster_output(
                "SCORES", "Scores", "One band for each unit, with the score of its best spectrum."
            ),
        ]

    def execute(self, job: Job) -> None:
        measure = Measure(job.choice("METHOD"))
        image, library = _image_and_library(job, measure)
        matcher = fit_matcher(library.values, measure, wavelengths_of(image.bands))
        units, unit_of, threshold = library.units, library.unit_of, job.optional_number("THRESHOLD")
        if len(image.bands) < _FEW_BANDS and len(units) > _MANY_UNITS:
            job.log.warn(
                f"{len(image.bands)} bands cannot tell {len(units)} materials apart. Name the "
                "likely ones under Only these."
            )

        def work(block: Array, _: Window) -> dict[str, Any]:
            scores = matcher.by_unit(matcher.scores(block), unit_of)
            classes = matcher.classes(scores, threshold)
            return {
                "OUTPUT": classes,
                "SCORES": scores,
                "counts": np.bincount(classes[has_data(block)], minlength=len(units) + 1),
            }

        kinds = {
            "OUTPUT": RasterKind.class_map("Best match", units, library.colors),
            "SCORES": RasterKind.measure(units),
        }
        counts = job.write_rasters(image, kinds, work, job.log, effort=2 * len(unit_of)).totals[
            "counts"
        ]
        if not counts.any():
            raise InputError(NO_PIXELS)
        shares = counts / counts.sum()
        job.results["UNCLASSIFIED_SHARE"] = float(shares[0])
        found = (
            f"{['Unclassified', *units][k]} {shares[k]:.1%}"
            for k in np.argsort(-shares)
            if counts[k]
        )
        job.log.info(f"Found: {listing(found, 10)}.")


def _image_and_library(job: Job, measure: Measure) -> tuple[Image, Endmembers]:
    """On the bands of the range that both have, and checked to be comparable."""
    whole, bundled = job.image(), not job.given("LIBRARY")
    image = whole.select(reflective_bands(whole.bands, parse_range(job.text("RANGE"))))
    if measure is Measure.FEATURE_FIT or bundled:
        need_wavelengths(image.bands)
    if bundled:
        if measure is Measure.EUCLIDEAN or any(band.quantity for band in image.bands):
            need_reflectance(image.bands, image.glimpse(), "The bundled library")
        else:
            doubt_reflectance(image, job.log)
        warn_of_plants(whole, job.log)
    spectra = job.library()
    if measure is Measure.FEATURE_FIT and job.whole_bundled_library:
        left_out = RARE_TWINS | fitted_by_impurities(wavelengths_of(image.bands))
        spectra = [one for one in spectra if one.unit not in left_out]
        job.log.info(left_out_notice(left_out))
    image, library = on_shared_bands(image, spectra, job.log, drop_short=True)
    # Ground is far darker than laboratory powders, which only the distance feels.
    if measure is Measure.EUCLIDEAN or not bundled:
        job.log.warn(check_scale(library.values, image.glimpse(), measure is Measure.EUCLIDEAN))
    return image, library
