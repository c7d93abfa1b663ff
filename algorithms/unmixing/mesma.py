from __future__ import annotations

from typing import Any

import numpy as np

from ...core.arrays import Array, has_data
from ...core.errors import InputError, listing
from ...core.spectra.regions import is_reflectance
from ...core.spectra.spectrum import Endmembers
from ...core.statistics.summary import FractionSummary, Mean
from ...core.unmixing.by_unit import SHADE, SHADE_COLOR
from ...core.unmixing.fractions import dominant
from ...core.unmixing.mesma import Limits, Mesma, check_workload, fit_mesma
from ...core.unmixing.model import scaled_to_one
from ...core.unmixing.weighting import Weighting
from .. import parameters as p
from ..gis import styles
from ..gis.grid import Window
from ..gis.image import NO_PIXELS, Image
from ..gis.weights import meet, whitening
from ..gis.writer import RasterKind
from ..job import Job
from ..report.unmixing import unmixing_report
from ..tool import Section, Tool

_MANY_UNMODELLED = 0.2
_MODELS_PER_VALUE = 12  # so many models cost about as much time as one more band


class MesmaTool(Tool):
    """Unmixes each pixel with only the few spectra, plus shade, that fit it best.

    Use it when units vary, or when there are more units than any one pixel can hold. Give it
    several spectra for each unit, as Endmembers from polygons can.

    A pixel that no model fits within the limits is unmodelled: nodata in the fractions, and -1 in
    Models. On DN or radiance, the usual RMSE limits are scaled to each band's brightness.
    """

    tool_id = "mesma"
    title = "MESMA"
    section = Section.UNMIX
    keywords = (
        "multiple endmember spectral mixture analysis, viper, variability, shade normalisation"
    )
    numbers = {"MEAN_RMSE": "Mean RMSE", "UNMODELLED_SHARE": "Share of pixels left unmodelled"}

    def declare(self) -> list[p.Parameter]:
        usual = Limits()
        return [
            p.image(),
            p.endmembers(),
            p.number(
                "MAX_UNITS", "Most units in a pixel", "Shade is not counted.", (1, 10), 2, True
            ),
            p.flag(
                "NORMALISE",
                "Normalise for shade",
                "The units' fractions then sum to 1. Otherwise shade is the last band.",
                True,
            ),
            p.mask(),
            *p.advanced(
                p.weighting(),
                p.number(
                    "MIN_FRACTION",
                    "Least fraction",
                    "Of any unit in a model.",
                    (-10, 1),
                    usual.fractions[0],
                ),
                p.number(
                    "MAX_FRACTION",
                    "Greatest fraction",
                    "Of any unit in a model.",
                    (0, 10),
                    usual.fractions[1],
                ),
                p.number(
                    "MIN_SHADE",
                    "Least shade",
                    "Below 0 lets in pixels that are brighter than their spectra.",
                    (-10, 1),
                    usual.shade[0],
                ),
                p.number(
                    "MAX_SHADE",
                    "Most shade",
                    "Darker pixels stay unmodelled.",
                    (0, 10),
                    usual.shade[1],
                ),
                p.number(
                    "MAX_RMSE",
                    "Greatest RMSE",
                    "In the image's units. Empty means 0.025 of reflectance.",
                    (0, 1e9),
                ),
                p.number(
                    "MIN_IMPROVEMENT",
                    "Least gain in RMSE for one more unit",
                    "In the image's units. Empty means 0.007 of reflectance.",
                    (0, 1e9),
                ),
                p.bands(),
            ),
            p.raster_output("OUTPUT", "Fractions", "One band for each unit."),
            p.raster_output("DOMINANT", "Dominant unit", "The unit with the largest fraction."),
            p.raster_output("RMSE", "Misfit (RMSE)", "In the image's units."),
            p.raster_output(
                "MODELS",
                "Models",
                "For each unit, the row of the spectrum used, from 1. 0 is none, and -1 is "
                "unmodelled.",
            ),
            *p.report(),
        ]

    def execute(self, job: Job) -> None:
        image = job.image()
        wanted = job.chosen_bands(image)
        kelvin = [k for k in wanted if image.bands[k].quantity.endswith("temperature")]
        if kelvin and kelvin != wanted:
            job.log.warn(
                "Shade does not scale a temperature, so these are left out: "
                f"{listing(image.bands[k].name for k in kelvin)}."
            )
            wanted = [k for k in wanted if k not in kelvin]
        image, endmembers = meet(image, job.spectra("ENDMEMBERS"), job.log, wanted)
        most_units = job.integer("MAX_UNITS")
        models = check_workload(endmembers.unit_of, most_units, image.grid.pixels)
        job.log.info(f"Trying {models:,} models in each pixel.")
        limits = Limits(
            (job.number("MIN_FRACTION"), job.number("MAX_FRACTION")),
            (job.number("MIN_SHADE"), job.number("MAX_SHADE")),
            job.optional_number("MAX_RMSE"),
            job.optional_number("MIN_IMPROVEMENT"),
        )
        weights = whitening(Weighting(job.choice("WEIGHTING")), image, endmembers, job.log)
        reflectance = is_reflectance(image.bands, endmembers.values)
        model = fit_mesma(
            endmembers.values, endmembers.unit_of, most_units, limits, weights, reflectance
        )
        _write(job, image, model, endmembers, models)


def _write(job: Job, image: Image, model: Mesma, endmembers: Endmembers, models: int) -> None:
    units, colors, normalise = endmembers.units, endmembers.colors, job.flag("NORMALISE")
    shade = ([], []) if normalise else ([SHADE], [SHADE_COLOR])
    kinds = {
        "OUTPUT": RasterKind.fractions(units + shade[0], colors + shade[1]),
        "DOMINANT": RasterKind.class_map("Dominant unit", units, colors),
        "RMSE": RasterKind.measure(["RMSE"]),
        "MODELS": RasterKind.codes(units, styles.ramp(styles.COOL, -1, len(endmembers.spectra))),
    }

    def work(block: Array, _: Window) -> dict[str, Any]:
        found = model.apply(block)
        fractions = scaled_to_one(found.fractions[:-1]) if normalise else found.fractions
        classes = dominant(found.fractions[:-1])
        return {
            "OUTPUT": fractions,
            "DOMINANT": classes,
            "RMSE": found.rmse,
            "MODELS": np.nan_to_num(found.spectra, nan=kinds["MODELS"].nodata or 0),
            "rmse": Mean.of(found.rmse),
            "pixels": np.count_nonzero(has_data(block)),
            "summary": FractionSummary.of(fractions, classes),
        }

    streamed = job.write_rasters(image, kinds, work, job.log, effort=models / _MODELS_PER_VALUE)
    totals = streamed.totals
    if not totals["pixels"]:
        raise InputError(NO_PIXELS)
    unmodelled = 1 - totals["rmse"].count / totals["pixels"]
    job.results.update(MEAN_RMSE=totals["rmse"].value, UNMODELLED_SHARE=unmodelled)
    sentence = f"{unmodelled:.1%} of the pixels are unmodelled."
    if unmodelled > _MANY_UNMODELLED:
        job.log.warn(
            f"{sentence} Set the least shade to -0.2 for sunny slopes, raise the greatest RMSE, "
            "or add spectra."
        )
    else:
        job.log.info(sentence)
    if job.wants_report:
        lead = [f"{models:,} models were tried. {sentence}"]
        job.write_report(
            unmixing_report(
                "MESMA",
                lead,
                endmembers,
                streamed.previews,
                totals["summary"],
                totals["rmse"].value,
                False,
            )
        )
