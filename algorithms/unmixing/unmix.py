from __future__ import annotations

from typing import Any

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.spectra.spectrum import Endmembers
from ...core.statistics.summary import FractionSummary, Mean
from ...core.unmixing.by_unit import UnitUnmixer, with_shade
from ...core.unmixing.geometry import dependence_warnings
from ...core.unmixing.model import Constraint, Unmixer, check_workload, fit_unmixer
from ...core.unmixing.spread import fit_spread
from ...core.unmixing.uncertainty import Uncertainty, fit_uncertainty, leaves_misfit
from ...core.unmixing.weighting import Weighting, pooled_covariance
from .. import parameters as p
from ..gis.grid import Window
from ..gis.image import NO_PIXELS, Image
from ..gis.weights import hapke_for, meet, noise_moments, whitening
from ..gis.writer import RasterKind
from ..job import Job
from ..report.unmixing import unmixing_report
from ..tool import Section, Tool

_NOISE_SAMPLE = 20_000


class Unmix(Tool):
    """Works out how much of each endmember lies in every pixel.

    Use it when you have chosen the endmembers yourself, from polygons, the image or a library.
    Spectra meet the image by band name, else by wavelength, else by position; the log says which.
    Spectra that share a unit are added up into one band.

    Constraints hold exactly. With more units than bands, set purity to about 0.1.
    """

    tool_id = "unmix"
    title = "Unmix"
    section = Section.UNMIX
    keywords = (
        "spectral mixture analysis, sma, lsu, fcls, nnls, abundance, fraction, hapke, sub-pixel"
    )
    numbers = {"MEAN_RMSE": "Mean RMSE"}

    def declare(self) -> list[p.Parameter]:
        return [
            p.image(),
            p.endmembers(),
            p.choice(
                "CONSTRAINT",
                "Constraint",
                "Fully constrained fractions lie between 0 and 1 and sum to 1. Brightness-free "
                "ones do too, and ignore how bright a pixel is.",
                [
                    "Fully constrained",
                    "Sum to one",
                    "Non-negative",
                    "Unconstrained",
                    "Brightness-free",
                ],
            ),
            p.mask(),
            *p.advanced(
                p.weighting(),
                p.flag(
                    "SHADE",
                    "Add shade",
                    "A black endmember, written as the last band. It is never the dominant unit.",
                ),
                p.number(
                    "PURITY",
                    "Purity",
                    "Prefers the units nearest to each pixel. It pulls fractions toward 0 and 1.",
                    (0, 100),
                    0.0,
                ),
                p.flag(
                    "OWN_SPREAD",
                    "Purity by each unit's own spread",
                    "As Map geology does: a varied unit then reaches further than a uniform one.",
                ),
                p.choice(
                    "MIXING",
                    "Mixing",
                    "Intimate is for grains mixed finer than a millimetre, and needs reflectance.",
                    ["Areal", "Intimate"],
                ),
                p.incidence(),
                p.bands(),
            ),
            p.raster_output("OUTPUT", "Fractions", "One band for each unit."),
            p.raster_output("RMSE", "Misfit (RMSE)", "In the image's units."),
            p.raster_output("DOMINANT", "Dominant unit", "The unit with the largest fraction."),
            *p.report(),
            *p.advanced(
                p.raster_output(
                    "RESIDUALS", "Residuals", "The image minus the mixture, in each band."
                ),
                p.raster_output(
                    "UNCERTAINTY", "Uncertainty", "One standard error of each fraction."
                ),
            ),
        ]

    def execute(self, job: Job) -> None:
        constraint, purity = Constraint(job.choice("CONSTRAINT")), job.number("PURITY")
        image, scale_matters = job.image(), constraint is not Constraint.BRIGHTNESS_FREE
        image, given = meet(
            image, job.spectra("ENDMEMBERS"), job.log, job.chosen_bands(image), scale_matters
        )
        hapke = (
            hapke_for(image, given, job.optional_number("INCIDENCE"))
            if job.choice("MIXING")
            else None
        )
        seen, rocks = (
            (image.through(hapke.albedo), hapke.endmembers(given)) if hapke else (image, given)
        )
        weighting = Weighting(job.choice("WEIGHTING"))
        weights = whitening(weighting, seen, rocks, job.log)
        endmembers, warnings = with_shade(rocks, constraint) if job.flag("SHADE") else (rocks, [])
        by_covariance = weighting is Weighting.WITHIN_UNIT and bool(rocks.unit_covariances())
        spread = (
            fit_spread(endmembers, weights) if job.flag("OWN_SPREAD") and by_covariance else None
        )
        unmixer = fit_unmixer(endmembers.values, constraint, weights, purity, spread)
        job.log.warn([*warnings, *dependence_warnings(endmembers, constraint, weights, purity)])
        if purity:
            job.log.info("Purity pulls the fractions toward 0 and 1.")
        errors = _uncertainty(job, seen, endmembers, unmixer) if job.wants("UNCERTAINTY") else None
        if constraint.non_negative:
            check_workload(
                len(endmembers.spectra), image.grid.pixels, 1 + (errors.solves if errors else 0)
            )
        model = UnitUnmixer(unmixer, endmembers.unit_of, endmembers is not rocks, hapke, errors)
        _write(job, image, model, endmembers, given, by_covariance)


def _uncertainty(job: Job, image: Image, endmembers: Endmembers, unmixer: Unmixer) -> Uncertainty:
    pooled = pooled_covariance(endmembers)
    noise, origin = (pooled[0], "the variation within units") if pooled else (None, "the residuals")
    if noise is None and not leaves_misfit(unmixer):
        noise, origin = noise_moments(image, job.log.part(0.1)).covariance, "the image's noise"
    job.log.info(f"Standard errors come from {origin}.")
    pixels = image.sample(_NOISE_SAMPLE, job.log.part(0.1)).pixels
    return fit_uncertainty(unmixer, endmembers.unit_of, pixels, noise)


def _write(
    job: Job,
    image: Image,
    model: UnitUnmixer,
    endmembers: Endmembers,
    given: Endmembers,
    by_covariance: bool,
) -> None:
    names, colors = endmembers.units, endmembers.colors
    kinds = {"OUTPUT": RasterKind.fractions(names, colors), "RMSE": RasterKind.measure(["RMSE"])}
    reporting = job.wants_report
    if reporting or job.wants("DOMINANT"):
        kinds["DOMINANT"] = RasterKind.class_map("Dominant unit", given.units, given.colors)
    if job.wants("RESIDUALS"):
        kinds["RESIDUALS"] = RasterKind.residuals(image.bands)
    if model.uncertainty is not None:
        kinds["UNCERTAINTY"] = RasterKind.measure(names)

    def work(block: Array, _: Window) -> dict[str, Any]:
        unmixed = model.apply(block, "RESIDUALS" in kinds, job.log.check_cancelled)
        rasters = {
            "OUTPUT": unmixed.fractions,
            "RMSE": unmixed.rmse,
            "DOMINANT": unmixed.dominant if "DOMINANT" in kinds else None,
            "RESIDUALS": unmixed.residuals,
            "UNCERTAINTY": unmixed.standard_errors,
        }
        made: dict[str, Any] = {name: rasters[name] for name in kinds}
        if reporting:
            made["summary"] = FractionSummary.of(unmixed.fractions, made["DOMINANT"])
        return {**made, "rmse": Mean.of(unmixed.rmse)}

    streamed = job.write_rasters(image, kinds, work, job.log)
    if not streamed.totals["rmse"].count:
        raise InputError(NO_PIXELS)
    job.results["MEAN_RMSE"] = mean = streamed.totals["rmse"].value
    job.log.info(f"Mean RMSE: {mean:.4g}.")
    if reporting:
        bounded = model.unmixer.constraint in (Constraint.FULL, Constraint.BRIGHTNESS_FREE)
        weights = None if model.hapke else model.unmixer.whitening
        job.write_report(
            unmixing_report(
                "Unmixing",
                [],
                given,
                streamed.previews,
                streamed.totals["summary"],
                mean,
                bounded,
                weights,
                by_covariance,
            )
        )
