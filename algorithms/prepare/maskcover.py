from __future__ import annotations

from typing import Any

import numpy as np

from ...core.arrays import Array, has_data, rescaled
from ...core.bands import TOA_REFLECTANCE, Band
from ...core.spectra.cover import USUAL_THRESHOLDS, Cover, fit_cover_tests
from ...core.spectra.regions import need_reflectance
from .. import parameters as p
from ..gis.grid import Window
from ..gis.writer import RasterKind
from ..job import Job
from ..tool import Section, Tool

_COVERS = ("Vegetation", "Water", "Snow and cloud", "Deep shadow")
_THRESHOLDS = {
    "NDVI": ("Vegetation: NDVI above", "Lower it to keep only the barest ground.", -1),
    "NDWI": ("Water: NDWI above", "Green against infrared, where the near infrared is dark.", -1),
    "CLOUD": (
        "Cloud: green reflectance above",
        "Only white or grey pixels count. Snow is also found by its NDSI.",
        0,
    ),
    "SHADOW": (
        "Shadow: near-infrared reflectance below",
        "Lower it where there is fresh basalt.",
        0,
    ),
}


class MaskCover(Tool):
    """Finds the ground that hides the rock, so that other tools can leave it out.

    The result is 1 where a pixel is usable. Give it to any tool as its mask, after a look at it:
    salt flats can pass for cloud, and black lava for shadow.
    """

    tool_id = "maskcover"
    title = "Mask cover"
    section = Section.PREPARE
    keywords = "vegetation, water, snow, cloud, shadow, ndvi, ndwi, outcrop"
    numbers = {"USABLE_SHARE": "Share of the image that is usable"}

    def declare(self) -> list[p.Parameter]:
        thresholds = (
            p.number(name, label, help_text, (least, 1), USUAL_THRESHOLDS[cover])
            for cover, (name, (label, help_text, least)) in zip(Cover, _THRESHOLDS.items())
        )
        return [
            p.image("A calibrated image with green, red and near-infrared bands."),
            p.choice("COVERS", "Mask out", "What is not rock.", _COVERS, list(range(len(_COVERS)))),
            *p.advanced(*thresholds),
            p.raster_output("OUTPUT", "Mask", "1 is usable, and 0 is covered or has no data."),
        ]

    def execute(self, job: Job) -> None:
        image = job.image()
        thresholds = {
            Cover(k): job.number(list(_THRESHOLDS)[k]) for k in sorted(job.choices("COVERS"))
        }
        tests = fit_cover_tests(image.bands, thresholds)
        image = image.select(tests.used)
        scaling = (
            [b.toa_gain or 1.0 for b in image.bands],
            [b.toa_offset or 0.0 for b in image.bands],
        )
        held = [Band(b.name, quantity=TOA_REFLECTANCE) if b.toa_gain else b for b in image.bands]
        need_reflectance(held, rescaled(image.glimpse(), *scaling), "Masking")

        def work(block: Array, _: Window) -> dict[str, Any]:
            valid, block = has_data(block), rescaled(block, *scaling)
            found = tests.apply(block)
            usable = valid & ~np.any(list(found.values()), axis=0)
            counts = [np.count_nonzero(valid & one) for one in (valid, usable, *found.values())]
            return {"OUTPUT": usable.astype(np.uint8), "counts": np.array(counts)}

        kinds = {"OUTPUT": RasterKind.class_map("Usable", ["Usable"], ["#e8d8a8"])}
        counts = job.write_rasters(image, kinds, work, job.log).totals["counts"]
        usable, *shares = (counts[1:] / max(counts[0], 1)).tolist()
        covered = ", ".join(
            f"{_COVERS[k].lower()} {share:.1%}" for k, share in zip(thresholds, shares)
        )
        job.log.info(f"{usable:.1%} of the image is usable. Masked: {covered}.")
        job.results["USABLE_SHARE"] = usable
