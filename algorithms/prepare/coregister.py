from __future__ import annotations

from dataclasses import replace

from ...core.errors import InputError
from .. import parameters as p
from ..gis.image import Part
from ..gis.placement import by_control_points, by_matching, grid_around
from ..gis.resample import Resampling
from ..job import Job
from ..tool import Section, Tool

_RESAMPLINGS = {
    "Cubic": Resampling.CUBIC,
    "Bilinear": Resampling.BILINEAR,
    "Nearest neighbour": Resampling.NEAREST,
}


class Coregister(Tool):
    """Moves an image so that it lines up with another, to a fraction of a pixel.

    Use it before stacking images of two sensors or dates. With a reference image it finds tie
    points by itself, even between different bands and pixel sizes. It corrects a shift, and
    rotation and scale where the tie points show them.

    Or give a points file from QGIS's Georeferencer, and it fits an affine transformation to that.
    """

    tool_id = "coregister"
    title = "Co-register"
    section = Section.PREPARE
    keywords = "align, registration, shift, georeference, gcp, control points, tie points"
    numbers = {
        "RMSE_PIXELS": "RMSE of the points (pixels)",
        "SHIFT_X": "Move of the centre to the east (map units)",
        "SHIFT_Y": "Move of the centre to the north (map units)",
    }

    def declare(self) -> list[p.Parameter]:
        return [
            p.image("The image to move."),
            p.raster(
                "REFERENCE",
                "Reference image",
                "It lies in the right place, and the result gets its grid.",
                True,
            ),
            p.file(
                "GCPS",
                "Ground control points",
                "A .points file from the Georeferencer. It replaces the automatic tie points.",
                True,
            ),
            *p.advanced(
                p.choice(
                    "RESAMPLING",
                    "Resampling",
                    "Nearest neighbour keeps the measured spectra, but moves by whole pixels only.",
                    list(_RESAMPLINGS),
                )
            ),
            p.raster_output("OUTPUT", "Co-registered image", "At the image's own pixel size."),
        ]

    def execute(self, job: Job) -> None:
        if not job.given("REFERENCE") and not job.given("GCPS"):
            raise InputError(
                "There is nothing to line up with. Give a reference image, or ground control "
                "points."
            )
        image = job.image()
        source = image.parts[0].source
        reference = job.image("REFERENCE").parts[0].source if job.given("REFERENCE") else None
        target = reference.grid if reference else None
        if job.given("GCPS"):
            job.staging.protect([job.path("GCPS")])
            placement = by_control_points(source.grid, job.path("GCPS"), target, job.log)
        elif reference is not None:
            placement = by_matching(source, reference, job.log.part(0.3))
        job.log.info(f"{placement.points} points, with an RMSE of {placement.rmse:.2f} pixels.")
        job.results["RMSE_PIXELS"] = placement.rmse
        if placement.shift is not None:
            job.results["SHIFT_X"], job.results["SHIFT_Y"] = placement.shift
            job.log.info("The centre moved {:.6g} east and {:.6g} north.".format(*placement.shift))
        source.place(placement.grid)
        part = Part.whole(source, list(_RESAMPLINGS.values())[job.choice("RESAMPLING")])
        moved = replace(image, grid=grid_around(source.grid, target), parts=(part,))
        job.copy_image(moved)
