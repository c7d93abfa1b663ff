from __future__ import annotations

from .. import parameters as p
from ..gis.resample import Resampling
from ..gis.tie_points import warn_if_misregistered
from ..job import Job
from ..tool import Section, Tool


class Stack(Tool):
    """Joins rasters into one image over their overlap, such as ASTER with Landsat.

    Bands keep their names, wavelengths, dates and sun angles. The result is in the first raster's
    CRS. It warns if the rasters seem not to line up.
    """

    tool_id = "stack"
    title = "Stack images"
    section = Section.PREPARE
    keywords = "merge, layer stack, combine, bands, resample, align"

    def declare(self) -> list[p.Parameter]:
        return [
            p.rasters("INPUT", "Rasters", "Their bands follow each other in this order."),
            p.resolution("Empty means the finest of the rasters."),
            p.choice(
                "RESAMPLING",
                "Resampling",
                "Nearest keeps the measured spectra. Average is best for going to larger pixels.",
                ["Nearest neighbour", "Bilinear", "Cubic", "Average"],
            ),
            *p.advanced(p.extent()),
            p.raster_output("OUTPUT", "Stacked image", "All bands on one grid."),
        ]

    def execute(self, job: Job) -> None:
        image = job.image(resampling=Resampling(job.choice("RESAMPLING")))
        warn_if_misregistered(image, job.log.part(0.05))
        grid = image.grid
        job.log.info(
            f"{len(image.bands)} bands of {grid.width} x {grid.height} pixels, at "
            f"{grid.resolution:.4g} m."
        )
        job.copy_image(image)
