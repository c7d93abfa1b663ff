from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...core.arrays import Array
from ...core.endmembers.estimate import estimate_units
from ...core.errors import InputError
from ...core.statistics.separability import fit_clouds
from ...core.statistics.summary import FractionSummary, Mean
from ...core.statistics.validation import Validation, candidates
from ...core.unmixing.geometry import dependence_warnings
from ...core.unmixing.mapper import Mapper, fit_mapper
from ...core.unmixing.model import check_workload
from .. import parameters as p
from ..gis import disagreement, styles
from ..gis.grid import Window
from ..gis.holdout import validate
from ..gis.image import Image
from ..gis.sampling import sample_units
from ..gis.source import Role, Source
from ..gis.spectra_io import spectra_features
from ..gis.tie_points import warn_if_misregistered
from ..gis.unit_map import UnitMap
from ..gis.writer import RasterKind
from ..job import Job, Streamed
from ..report.geology import geology_report, verdict
from ..tool import Section, Tool

_INSET = 1
# In small training polygons, the edge pixels are too large a part of the unit to lose.
_LEAST_SHARE_INSIDE = 0.7


class MapGeology(Tool):
    """From images and a geological map to the fraction of each rock unit in every pixel.

    Start here. It learns each unit's spectrum from your polygons, which may be a full map or a few
    training areas, and unmixes the whole image. DN works as well as reflectance.

    It chooses its own settings, tests itself on polygons that it has not seen, and says in the
    report how far to trust the result. No data yet? Run Make sample data.
    """

    tool_id = "mapgeology"
    title = "Map geology"
    section = Section.START
    keywords = "lithology, rock, unit, classification, unmixing, fraction, abundance, validation"
    numbers = {
        "OVERALL": "Held-out overall accuracy",
        "BALANCED": "Held-out balanced accuracy",
        "KAPPA": "Held-out kappa",
        "MEAN_RMSE": "Mean RMSE",
        "MIN_JM": "Least Jeffries-Matusita distance (0 to 1.414)",
        "SMOOTHING_USED": "Smoothing used",
        "PURITY_USED": "Purity used",
        "PER_UNIT_USED": "Spectra per unit used",
    }

    def declare(self) -> list[p.Parameter]:
        automatic = " Empty lets the tool choose."
        return [
            p.rasters(
                "INPUT", "Images", "One or more rasters. Several are stacked over their overlap."
            ),
            *p.units(),
            p.mask(),
            *p.advanced(
                p.extent(),
                p.number(
                    "SMOOTHING",
                    "Smoothing of the dominant map (pixels)",
                    "It stops at sharp contacts, and leaves the fractions alone. 0 is none."
                    + automatic,
                    (0, 10),
                ),
                p.number(
                    "PURITY",
                    "Purity",
                    "Prefers the nearest units, and pulls fractions toward 0 and 1." + automatic,
                    (0, 100),
                ),
                p.number(
                    "PER_UNIT",
                    "Spectra per unit",
                    "For units of several rocks." + automatic,
                    (1, 10),
                    whole=True,
                ),
            ),
            p.raster_output(
                "OUTPUT",
                "Fractions",
                "One band for each unit, from 0 to 1. To see one, right-click the layer and "
                "choose it under Styles.",
            ),
            p.raster_output(
                "DOMINANT", "Dominant unit", "The unit that prevails in each pixel.", True
            ),
            p.raster_output(
                "RMSE", "Misfit (RMSE)", "High where no mixture of the units fits.", True
            ),
            *p.report(usual=True),
            p.layer_output(
                "DISAGREEMENT",
                "Disagreement with the map",
                "Field-check targets, by rank: where the image confidently contradicts the map.",
            ),
            p.raster_output(
                "CONFIDENCE",
                "Confidence",
                "The chance that the dominant unit is right, from 0 to 1.",
            ),
            *p.advanced(p.table_output("ENDMEMBERS", "Endmembers", "The spectra that were used.")),
        ]

    def execute(self, job: Job) -> None:
        image, log = job.image(), job.log
        warn_if_misregistered(image, log.part(0.02))
        units = job.units(image)
        sampled = sample_units(image, units, _INSET, log.part(0.2), _LEAST_SHARE_INSIDE)
        if len(sampled.pixels) < 2:
            raise InputError(
                f"Only the unit '{next(iter(sampled.pixels))}' lies on the image, and a map needs "
                "two or more. Check the unit field, the selection and the extent."
            )
        fixed = {
            "smoothing": job.optional_number("SMOOTHING"),
            "purity": job.optional_number("PURITY"),
        }
        fixed["per_unit"] = job.integer("PER_UNIT") if job.given("PER_UNIT") else None
        check_workload(len(sampled.pixels) * int(fixed["per_unit"] or 1), image.grid.pixels)
        options = candidates(len(sampled.pixels), len(image.bands), fixed)
        validation, in_blocks = validate(image, units, sampled, options, log.part(0.3))
        settings = validation.settings if validation else options[0]
        endmembers = estimate_units(sampled.pixels, image.bands, colors=units.colors).endmembers(
            settings.per_unit
        )
        mapper = fit_mapper(endmembers, settings)
        log.warn(
            dependence_warnings(
                endmembers, mapper.unmixer.constraint, mapper.unmixer.whitening, settings.purity
            )
        )
        pairs = fit_clouds({name: unit.moments for name, unit in sampled.pixels.items()}).pairs()
        log.info(
            f"Spectra per unit {settings.per_unit}, purity {settings.purity:g}, smoothing "
            f"{settings.smoothing:g} pixels."
        )
        log.info(
            " ".join(verdict(validation, endmembers.units, pairs, len(image.bands), in_blocks))
        )

        streamed = _write_maps(job, image, units, mapper, validation)
        job.write_features("ENDMEMBERS", spectra_features(endmembers.spectra))
        mean_rmse = streamed.totals["rmse"].value
        job.results.update(MEAN_RMSE=mean_rmse, MIN_JM=min(pair.jm for pair in pairs))
        job.results.update(
            SMOOTHING_USED=settings.smoothing,
            PURITY_USED=settings.purity,
            PER_UNIT_USED=settings.per_unit,
        )
        if validation is not None:
            confusion = validation.confusion
            job.results.update(
                OVERALL=confusion.overall, BALANCED=confusion.balanced, KAPPA=confusion.kappa
            )
        if job.wants_report:
            summary = streamed.totals["summary"]
            job.write_report(
                geology_report(
                    mapper,
                    settings,
                    validation,
                    in_blocks,
                    pairs,
                    streamed.previews,
                    summary,
                    mean_rmse,
                )
            )


def _write_maps(
    job: Job, image: Image, units: UnitMap, mapper: Mapper, validation: Validation | None
) -> Streamed:
    names, colors = mapper.endmembers.units, mapper.endmembers.colors
    kinds = {
        "OUTPUT": RasterKind.fractions(names, colors),
        "DOMINANT": RasterKind.class_map("Dominant unit", names, colors),
        "RMSE": RasterKind.measure(["RMSE"]),
    }
    if job.wants("CONFIDENCE", "DISAGREEMENT"):
        if validation is None:
            raise InputError(
                "Confidence and disagreement are learnt on held-out pixels, and the map has too "
                "few. Draw more polygons, or skip those two outputs."
            )
        kinds["CONFIDENCE"] = RasterKind.measure(["Confidence"], styles.COOL, (0, 1))
    scratch: dict[str, Path] = {}
    if job.wants("DISAGREEMENT"):
        kinds.update(codes=disagreement.CONTRADICTIONS, sure=kinds["CONFIDENCE"])
        scratch = {name: job.staging.scratch() / f"{name}.tif" for name in ("codes", "sure")}
    margin = disagreement.MARGIN if scratch else 0
    numbers = [0, *(names.index(name) + 1 if name in names else 0 for name in units.names)]
    reporting = job.wants_report

    def work(block: Array, window: Window) -> Mapping[str, Any]:
        mapped = mapper.apply(block, job.log.check_cancelled)
        inner = (..., *window.within(window.grown(margin)))
        made: dict[str, Any] = {
            "OUTPUT": mapped.fractions[inner],
            "DOMINANT": mapped.dominant[inner],
            "RMSE": mapped.rmse[inner],
        }
        made["rmse"] = Mean.of(made["RMSE"])
        if reporting:
            made["summary"] = FractionSummary.of(made["OUTPUT"], made["DOMINANT"])
        if validation is not None and "CONFIDENCE" in kinds:
            confidence = validation.confidence(mapped.dominant, mapped.lead, mapped.rmse)
            made["CONFIDENCE"] = confidence[inner]
            if scratch:
                drawn = units.renumbered(window.grown(margin), numbers)
                made.update(
                    codes=disagreement.contradictions(drawn, mapped.dominant, confidence),
                    sure=confidence[inner],
                )
        return made

    streamed = job.write_rasters(
        image, kinds, work, job.log.part(0.9), mapper.halo + margin, scratch
    )
    if scratch:
        sure = job.keep(Source(str(scratch["sure"]), Role.PLAIN))
        targets = disagreement.field_targets(scratch["codes"], sure, names, job.log)
        job.log.info(
            f"Places where the image confidently contradicts the map: {len(targets.rows)}."
        )
        job.write_features("DISAGREEMENT", targets)
    return streamed
