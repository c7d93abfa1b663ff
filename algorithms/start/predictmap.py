from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ...core.checking.claim import Tally
from ...core.checking.doubts import suspects
from ...core.errors import InputError, listing
from ...core.prediction.predictor import Predictor
from ...core.prediction.training import train
from ..framework import parameters as p
from ..framework import unit_maps, usual
from ..framework.streaming import Kinds, Made, Total, write_rasters
from ..framework.tool import Section, Tool
from ..gis.maps.evidence import blank_image, leading_raster, with_evidence
from ..gis.maps.review import Review, need_two_units, site_features
from ..gis.maps.survey import Surveyed, take_survey
from ..gis.rasters.blocks import on_threads
from ..gis.rasters.grid import Window
from ..gis.rasters.image import Image
from ..gis.rasters.preview import Preview
from ..gis.rasters.source import Role
from ..gis.rasters.tie_points import warn_if_misregistered
from ..gis.rasters.writer import RasterKind
from ..gis.styles import renderers
from ..report.prediction import Basis, prediction_report, prediction_verdict
from ..report.verdict import Areas

_SIDE_FOR_SITES = 250
_SURE_OF_A_STATION = 0.96  # a true one on a small outcrop is outvoted by its neighbours too
_MOST_FOLDS_AT_ONCE = 2  # each holds its kriging's matrix


class PredictMap(Tool):
    """From field stations or polygons, with images and other evidence, to a geological map.

    Use it for the most accurate map of units, above all where soil or plants hide the rock. For the
    fraction of each unit in a pixel, use Map geology.

    Evidence is any raster of measurements: radiometrics, magnetics, gravity or a DEM, on any grid
    and with its own holes. The tool learns on held-out labels how far to trust the spectra, the
    evidence and the nearest labels, so there is nothing to tune. The report says how far to trust
    the map, what it rests on, and where one more station would help most.
    """

    tool_id = "predictmap"
    title = "Predict map"
    section = Section.START
    keywords = (
        "lithology, classification, stations, geophysics, radiometrics, magnetics, DEM, kriging"
    )

    INPUT = p.rasters(
        "Images", "Several are stacked over their overlap. They set the map's grid.", optional=True
    )
    EVIDENCE = p.rasters(
        "Evidence",
        "Rasters of measurements, not of classes, in any units. Give these, images, or both.",
        optional=True,
    )
    UNITS = p.shapes("Stations or polygons", "Places where the unit is known, in any CRS.")
    FIELD = usual.unit_field(UNITS)
    MASK = usual.mask()
    EXTENT = p.advanced(usual.extent())
    LEAVE_UNLIKE = p.advanced(unit_maps.leave_unlike(True))
    OUTPUT = p.raster_output("Predicted unit", "The likeliest unit in each pixel.")
    MAP = unit_maps.polygons(usual=True)
    REPORT = p.report(usual=True)
    PROBABILITIES = p.raster_output("Probabilities", "One band for each unit, from 0 to 1.")
    CONFIDENCE = p.raster_output(
        "Confidence", "The chance that the predicted unit is right, from 0 to 1."
    )
    NEXT_SITES = p.layer_output(
        "Next sites", "Where one more station would help most, by rank.", shape="Point"
    )
    SUSPECTS = unit_maps.suspects()
    OVERALL = p.number_result("Held-out overall accuracy")
    BALANCED = p.number_result("Held-out balanced accuracy")

    def execute(self) -> None:
        (image, bands), log = self._layers(), self.log
        units = self.UNITS.units(image, self.FIELD)
        surveyed = take_survey(image, bands, units, log.part(0.1))
        survey, names = surveyed.survey, surveyed.names
        need_two_units(names)
        runner = on_threads(log.part(0.25), _MOST_FOLDS_AT_ONCE)
        trained = train(survey, runner, log.check_cancelled)
        seen = slice(len(trained.found))
        mapped = survey.labels.units[seen] + 1
        doubted = suspects(
            surveyed.features[seen], mapped, trained.found, trained.confidence, _SURE_OF_A_STATION
        )
        review = Review(units, image.grid, names, trained.claim, doubted)
        log.warn(review.warnings)

        evidence = [band.name for band in surveyed.image.bands[survey.scaling.bands :]]
        used = np.any([model.layers for model in trained.predictor.models], axis=0)
        unused = [name for name, own in zip(evidence, used[survey.scaling.spectral :]) if not own]
        unused += ["the image"] * (survey.scaling.spectral > 0 and not used[0])
        if unused:
            log.warn(f"Left out, for lying under too few {review.noun}s: {listing(unused)}.")
        colors = [units.colors[name] for name in names]
        areas, glimpse = self._write_maps(surveyed, trained.predictor, review, colors)
        unit_maps.write_polygons(self.MAP, self.OUTPUT, log)
        sites = site_features(glimpse, survey.labels.places, names)
        self.NEXT_SITES.write(sites)
        self.SUSPECTS.write(review.suspect_features())
        if trained.claim is not None:
            self.OVERALL.set(trained.claim.confusion.overall)
            self.BALANCED.set(trained.claim.confusion.balanced)
        basis = Basis.of(trained.reliance, survey.scaling.spectral, evidence)
        log.info(" ".join(prediction_verdict(review, basis, areas)))
        if self.REPORT:
            previews = self.OUTPUT.preview, self.CONFIDENCE.preview
            self.REPORT.write(prediction_report(review, basis, areas, colors, *previews, sites))

    def _layers(self) -> tuple[Image, int]:
        """The images' bands and then the evidence, and how many are the images'."""
        evidence = self.EVIDENCE.sources(Role.PLAIN)
        if self.INPUT:
            image = self.INPUT.image(extent=self.EXTENT)
            warn_if_misregistered(image, self.log.part(0.02))
        elif evidence:
            lead = leading_raster(evidence, self.UNITS.features())
            image = blank_image(lead, evidence, self.EXTENT.bounds(lead.grid.crs), self.log)
        else:
            raise InputError(
                "There is nothing to predict from. Give Images (INPUT), Evidence, or both."
            )
        return self.MASK.applied_to(with_evidence(image, evidence)), len(image.bands)

    def _write_maps(
        self, surveyed: Surveyed, predictor: Predictor, review: Review, colors: list[str]
    ) -> tuple[Areas, Preview]:
        names, image = surveyed.names, surveyed.image
        kinds: Kinds = {
            self.OUTPUT: unit_maps.classes("Predicted unit", colors, review),
            self.CONFIDENCE: RasterKind.measure(["Confidence"], renderers.COOL, (0, 1)),
        }
        if self.PROBABILITIES:
            kinds[self.PROBABILITIES] = RasterKind.fractions(names, colors)
        tally, glimpse = Total[Tally](), Preview(image.grid, 3, _SIDE_FOR_SITES)
        leave = self.LEAVE_UNLIKE

        def work(block: Array, window: Window) -> Made:
            made = predictor.apply(block, window.row, window.column, self.log.check_cancelled)
            glimpse.put(
                window, np.array([made.classes * ~made.unlike, made.confidence, made.rival])
            )
            return {
                self.OUTPUT: made.classes * ~(made.unlike & leave),
                self.PROBABILITIES: made.probabilities,
                self.CONFIDENCE: made.confidence,
                tally: Tally.of(made.classes, made.unlike, len(names)),
            }

        effort = 0 if self.PROBABILITIES else len(names)
        write_rasters(image, kinds, work, self.log.part(0.9), predictor.halo, effort)
        return Areas(tally.sum, surveyed.labelled, leave), glimpse
