from __future__ import annotations

import numpy as np

from ...core.arrays import Array, trimmed
from ...core.checking import doubts
from ...core.checking.claim import Tally
from ...core.checking.familiar import Familiar, familiar_to
from ...core.endmembers.estimate import estimate_units
from ...core.errors import InputError
from ...core.statistics.separability import fit_clouds
from ...core.statistics.summary import FractionSummary, Mean
from ...core.statistics.validation import Validation, candidates
from ...core.unmixing.geometry import dependence_warnings
from ...core.unmixing.mapper import Mapper, fit_mapper
from ...core.unmixing.model import check_workload
from ..framework import parameters as p
from ..framework import unit_maps, usual
from ..framework.streaming import (
    Kinds,
    Made,
    ScratchRaster,
    Total,
    write_rasters,
)
from ..framework.tool import Section, Tool
from ..gis.libraries.spectra_layers import spectra_features
from ..gis.maps import disagreement
from ..gis.maps.holdout import validate
from ..gis.maps.review import Review, need_two_units
from ..gis.maps.sampling import sample_units
from ..gis.rasters.grid import Window
from ..gis.rasters.image import Image
from ..gis.rasters.tie_points import warn_if_misregistered
from ..gis.rasters.writer import RasterKind
from ..gis.styles import renderers
from ..report.geology import geology_report, geology_verdict, misfit_sentence
from ..report.results import Previews
from ..report.verdict import Areas

_INSET = 1
# In small training polygons, the edge pixels are too large a part of the unit to lose.
_LEAST_SHARE_INSIDE = 0.7

_AUTOMATIC = " Empty lets the tool choose."


class MapGeology(Tool):
    """From images and a geological map to the fraction of each rock unit in every pixel.

    Start here. It learns each unit's spectrum from your polygons, which may be a full map or a few
    training areas, and unmixes the whole image. DN works as well as reflectance.

    For the best map of units alone, or where soil or plants hide the rock, use Predict map.

    It chooses its own settings, tests itself on polygons that it has not seen, and says in the
    report how far to trust the result. No data yet? Run Make sample data.
    """

    tool_id = "mapgeology"
    title = "Map geology"
    section = Section.START
    keywords = "lithology, rock, unit, classification, unmixing, fraction, abundance, validation"

    INPUT = p.rasters("Images", "One or more rasters. Several are stacked over their overlap.")
    UNITS = usual.units()
    FIELD = usual.unit_field(UNITS)
    MASK = usual.mask()
    EXTENT = p.advanced(usual.extent())
    SMOOTHING = p.advanced(
        p.optional_number(
            "Smoothing of the dominant map (pixels)",
            "It stops at sharp contacts, and leaves the fractions alone. 0 is none." + _AUTOMATIC,
            (0, 10),
        )
    )
    PURITY = p.advanced(
        p.optional_number(
            "Purity",
            "Prefers the nearest units, and pulls fractions toward 0 and 1." + _AUTOMATIC,
            (0, 100),
        )
    )
    PER_UNIT = p.advanced(
        p.optional_integer("Spectra per unit", "For units of several rocks." + _AUTOMATIC, (1, 10))
    )
    LEAVE_UNLIKE = p.advanced(unit_maps.leave_unlike(False))
    OUTPUT = p.raster_output(
        "Fractions",
        "One band for each unit, from 0 to 1. To see one, right-click the layer and "
        "choose it under Styles.",
    )
    DOMINANT = p.raster_output("Dominant unit", "The unit that prevails in each pixel.", True)
    RMSE = p.raster_output("Misfit (RMSE)", "High where no mixture of the units fits.", True)
    MAP = unit_maps.polygons(usual=False)
    REPORT = p.report(usual=True)
    DISAGREEMENT = p.layer_output(
        "Disagreement with the map",
        "Field-check targets, by rank: where the image confidently contradicts the map.",
    )
    CONFIDENCE = p.raster_output(
        "Confidence", "The chance that the dominant unit is right, from 0 to 1."
    )
    SUSPECTS = unit_maps.suspects()
    ENDMEMBERS = p.advanced(p.table_output("Endmembers", "The spectra that were used."))
    OVERALL = p.number_result("Held-out overall accuracy")
    BALANCED = p.number_result("Held-out balanced accuracy")
    KAPPA = p.number_result("Held-out kappa")
    MEAN_RMSE = p.number_result("Mean RMSE")
    MIN_JM = p.number_result("Least Jeffries-Matusita distance (0 to 1.414)")
    SMOOTHING_USED = p.number_result("Smoothing used")
    PURITY_USED = p.number_result("Purity used")
    PER_UNIT_USED = p.number_result("Spectra per unit used")

    def execute(self) -> None:
        image, log = self.INPUT.image(self.MASK, extent=self.EXTENT), self.log
        warn_if_misregistered(image, log.part(0.02))
        units = self.UNITS.units(image, self.FIELD)
        sampled = sample_units(image, units, _INSET, log.part(0.2), _LEAST_SHARE_INSIDE)
        names = list(sampled.pixels)
        need_two_units(names)
        fixed = {
            "smoothing": self.SMOOTHING,
            "purity": self.PURITY,
            "per_unit": self.PER_UNIT,
        }

        check_workload(len(names) * (self.PER_UNIT or 1), image.grid.pixels)
        options = candidates(len(names), len(image.bands), fixed)
        tested = validate(image, units, sampled, options, log.part(0.3))
        validation = tested.validation
        review = Review(units, image.grid, names, tested.claim, tested.suspects)
        log.warn(review.warnings)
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
        if misfit_sentence(mapper):
            log.info(misfit_sentence(mapper))

        familiar = familiar_to([unit.sample.pixels for unit in sampled.pixels.values()])
        misfit, summary, tally = self._write_maps(image, review, mapper, familiar, validation)
        areas = Areas(tally, np.array(list(sampled.mapped.values())), self.LEAVE_UNLIKE)
        log.info(" ".join(geology_verdict(review, areas, pairs, len(image.bands))))
        self.SUSPECTS.write(review.suspect_features())
        self.ENDMEMBERS.write(spectra_features(endmembers.spectra))
        mean_rmse = misfit.sum.value
        self.MEAN_RMSE.set(mean_rmse)
        self.MIN_JM.set(min(pair.jm for pair in pairs))
        self.SMOOTHING_USED.set(settings.smoothing)
        self.PURITY_USED.set(settings.purity)
        self.PER_UNIT_USED.set(settings.per_unit)
        if tested.claim is not None:
            confusion = tested.claim.confusion
            self.OVERALL.set(confusion.overall)
            self.BALANCED.set(confusion.balanced)
            self.KAPPA.set(confusion.kappa)
        if self.REPORT:
            self.REPORT.write(
                geology_report(
                    mapper,
                    settings,
                    validation,
                    review,
                    areas,
                    pairs,
                    Previews(self.OUTPUT.preview, self.DOMINANT.preview, self.RMSE.preview),
                    summary.sum,
                    mean_rmse,
                )
            )

    def _write_maps(
        self,
        image: Image,
        review: Review,
        mapper: Mapper,
        familiar: Familiar,
        validation: Validation | None,
    ) -> tuple[Total[Mean], Total[FractionSummary], Tally]:
        units, names, colors = review.units, review.names, mapper.endmembers.colors
        classes = self.DOMINANT if self.DOMINANT or not self.MAP else ScratchRaster(self.run)
        kind, leave = unit_maps.classes("Dominant unit", colors, review), self.LEAVE_UNLIKE
        kinds: Kinds = {
            self.OUTPUT: RasterKind.fractions(names, colors),
            self.DOMINANT: kind,
            classes: kind,
            self.RMSE: RasterKind.measure(["RMSE"]),
        }
        if self.CONFIDENCE or self.DISAGREEMENT:
            if validation is None:
                raise InputError(
                    "Confidence and disagreement are learnt on held-out pixels, and the map has "
                    "too few. Draw more polygons, or skip those two outputs."
                )
            kinds[self.CONFIDENCE] = RasterKind.measure(["Confidence"], renderers.COOL, (0, 1))
        margin = doubts.MARGIN if self.DISAGREEMENT else 0
        if self.DISAGREEMENT:
            codes, sure = ScratchRaster(self.run), ScratchRaster(self.run)
            kinds.update({codes: disagreement.CONTRADICTIONS, sure: kinds[self.CONFIDENCE]})
        numbers = [0, *(names.index(name) + 1 if name in names else 0 for name in units.names)]
        misfit, summary, tally = Total[Mean](), Total[FractionSummary](), Total[Tally]()
        trusted = review.trusted

        def work(block: Array, window: Window) -> Made:
            mapped = mapper.apply(block, self.log.check_cancelled)
            inner = (..., *window.within(window.grown(margin)))
            unlike = familiar.unlike(trimmed(block, mapper.halo))
            dominant = mapped.dominant * ~(unlike & leave)
            made: Made = {
                self.OUTPUT: mapped.fractions[inner],
                self.DOMINANT: dominant[inner],
                classes: dominant[inner],
                tally: Tally.of(mapped.dominant[inner], unlike[inner], len(names)),
                self.RMSE: mapped.rmse[inner],
                misfit: Mean.of(mapped.rmse[inner]),
            }
            if self.REPORT:
                made[summary] = FractionSummary.of(made[self.OUTPUT], made[self.DOMINANT])
            if validation is not None and self.CONFIDENCE in kinds:
                confidence = validation.confidence(mapped.dominant, mapped.lead, mapped.rmse)
                confidence *= ~(unlike & leave)
                made[self.CONFIDENCE] = confidence[inner]
                if self.DISAGREEMENT:
                    drawn = units.renumbered(window.grown(margin), numbers)
                    made[codes] = doubts.contradictions(drawn * trusted, dominant, confidence)
                    made[sure] = confidence[inner]
            return made

        write_rasters(image, kinds, work, self.log.part(0.9), mapper.halo + margin)
        if self.DISAGREEMENT:
            targets = disagreement.field_targets(codes.staged, sure.source(), names, self.log)
            self.log.info(
                f"Places where the image confidently contradicts the map: {len(targets.rows)}."
                if trusted
                else "No disagreements are listed, since the result is too weak to judge the map."
            )
            self.DISAGREEMENT.write(targets)
        unit_maps.write_polygons(self.MAP, classes, self.log)
        return misfit, summary, tally.sum
