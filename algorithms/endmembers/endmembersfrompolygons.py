from __future__ import annotations

from ...core.endmembers.estimate import Statistic, estimate_units
from ...core.errors import listing
from .. import parameters as p
from ..gis.features import Features
from ..gis.sampling import sample_units
from ..gis.spectra_io import spectra_features
from ..job import Job
from ..report.page import Page
from ..report.spectra import STATISTICS_COLUMNS, add_spectra, statistics_rows
from ..tool import Section, Tool


class EndmembersFromPolygons(Tool):
    """Takes each unit's spectrum from the pixels under a geological map or field samples.

    The result is an ordinary table with one row for each spectrum, for Unmix and MESMA. You can
    edit, filter and select its rows. It also holds each unit's covariance, and its colour on the
    map.
    """

    tool_id = "endmembersfrompolygons"
    title = "Endmembers from polygons"
    section = Section.ENDMEMBERS
    keywords = "roi, training, signature, spectra, mean, library, samples"

    def declare(self) -> list[p.Parameter]:
        return [
            p.image(),
            *p.units(),
            p.mask(),
            *p.advanced(
                p.inset(1),
                p.choice(
                    "STATISTIC",
                    "Statistic",
                    "The robust mean is not misled when a fifth of a unit is cloud, shadow or "
                    "another rock.",
                    ["Robust mean", "Mean", "Median"],
                ),
                p.number(
                    "PER_UNIT",
                    "Spectra per unit",
                    "More than one splits each unit into its spectral kinds, for MESMA.",
                    (1, 50),
                    1,
                    True,
                ),
            ),
            p.table_output("OUTPUT", "Endmembers", "One row for each spectrum."),
            p.table_output(
                "STATISTICS",
                "Unit statistics",
                "Count, least, most, mean and deviation of all pixels inside the inset, by unit "
                "and band.",
            ),
            *p.report(),
        ]

    def execute(self, job: Job) -> None:
        image = job.image()
        units = job.units(image)
        pixels = sample_units(image, units, job.integer("INSET"), job.log.part(0.9)).pixels
        estimates = estimate_units(
            pixels, image.bands, Statistic(job.choice("STATISTIC")), units.colors
        )
        endmembers = estimates.endmembers(job.integer("PER_UNIT"))
        job.log.info(
            f"Pixels: {listing((f'{n} {u.moments.count:,}' for n, u in pixels.items()), 50)}."
        )
        rows = statistics_rows({name: unit.moments for name, unit in pixels.items()}, image.bands)
        job.write_features("OUTPUT", spectra_features(endmembers.spectra))
        job.write_features("STATISTICS", Features(STATISTICS_COLUMNS, rows))
        if job.wants_report:
            page = Page("Endmembers from polygons")
            page.lead(
                [
                    f"{len(endmembers.spectra)} spectra of {len(pixels)} units, in "
                    f"{len(image.bands)} bands."
                ]
            )
            add_spectra(page, endmembers)
            page.section("Unit statistics", "Of all pixels inside the inset.")
            page.table([column.capitalize() for column in STATISTICS_COLUMNS], rows, labels=2)
            job.write_report(page)
