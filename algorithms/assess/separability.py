from __future__ import annotations

import math

from ...core.statistics.separability import fit_clouds
from .. import parameters as p
from ..gis.features import Features
from ..gis.image import Image
from ..gis.sampling import sample_units
from ..job import Job
from ..report.separability import Measured, merge_sentence, separability_report
from ..report.spectra import STATISTICS_COLUMNS, statistics_rows
from ..tool import Section, Tool

_FIGURES = ("jm", "jm_squared", "bhattacharyya", "transformed_divergence")


class Separability(Tool):
    """Measures how well the image tells each pair of units apart.

    Use it before mapping, to see which units to merge and which bands matter, or to compare images,
    such as before and after an atmospheric correction.

    The Jeffries-Matusita distance, jm, runs from 0 to 1.414. ENVI shows its square, jm_squared,
    from 0 to 2: above 1.9 is good, and below 1 is poor.
    """

    tool_id = "separability"
    title = "Separability"
    section = Section.ASSESS
    keywords = "jeffries-matusita, jm, bhattacharyya, transformed divergence, band selection, roi"
    numbers = {"MIN_JM": "Least Jeffries-Matusita distance (0 to 1.414)"}

    def declare(self) -> list[p.Parameter]:
        return [
            p.image(),
            *p.units(),
            p.rasters(
                "COMPARE",
                "Compare with",
                "Other images. Their distances are added as jm_2, jm_3 and so on.",
                True,
            ),
            *p.advanced(p.inset(0), p.bands(), p.mask()),
            p.table_output("OUTPUT", "Separability", "One row for each pair of units."),
            *p.report(),
            *p.advanced(
                p.table_output(
                    "STATISTICS", "Unit statistics", "Mean and deviation by image, unit and band."
                )
            ),
        ]

    def execute(self, job: Job) -> None:
        images = [
            job.image(),
            *(job.masked(Image.of([one], job.log)) for one in job.sources("COMPARE")),
        ]
        measured = []
        for number, image in enumerate(images, start=1):
            image = image.select(job.chosen_bands(image))
            log = job.log.part(1 / (len(images) + 1.2 - number))
            pixels = sample_units(image, job.units(image), job.integer("INSET"), log).pixels
            units = {name: unit.moments for name, unit in pixels.items()}
            clouds = fit_clouds(units)
            job.log.warn(clouds.warnings)
            measured.append(
                Measured(
                    f"{number}: {image.parts[0].source.name}",
                    image.bands,
                    units,
                    clouds,
                    clouds.pairs(),
                )
            )
        pairs = measured[0].pairs
        columns = {"unit_a": str, "unit_b": str, **dict.fromkeys(_FIGURES, float)}
        rows = [[getattr(pair, column) for column in columns] for pair in pairs]
        for number, other in enumerate(measured[1:], start=2):
            columns.update({f"jm_{number}": float, f"jm_squared_{number}": float})
            for row, jm in zip(rows, other.jm_of(pairs)):
                row += [jm, math.pow(jm, 2)]
        job.write_features("OUTPUT", Features(columns, rows))
        statistics = [
            [one.name, *row] for one in measured for row in statistics_rows(one.units, one.bands)
        ]
        job.write_features("STATISTICS", Features({"image": str, **STATISTICS_COLUMNS}, statistics))
        job.results["MIN_JM"] = min(pair.jm for pair in pairs)
        job.log.info(merge_sentence(pairs))
        if job.wants_report:
            job.write_report(separability_report(measured, job.log.check_cancelled))
