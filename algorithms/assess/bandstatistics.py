from __future__ import annotations

import numpy as np

from .. import parameters as p
from ..gis.features import Features, unique_columns
from ..gis.weights import image_moments
from ..job import Job
from ..report.page import Page
from ..report.spectra import add_matrix
from ..tool import Section, Tool

_COLUMNS = {
    "band": str,
    "count": int,
    **dict.fromkeys(("min", "max", "mean", "deviation", "wavelength"), float),
}
_MOST_BANDS_SHOWN = 30


class BandStatistics(Tool):
    """Gives each band's range, mean and deviation, and the bands' covariance and correlation.

    Use it to check a calibration, or to see which bands repeat each other. All figures are over
    the same pixels: those that have a value in every band.
    """

    tool_id = "bandstatistics"
    title = "Band statistics"
    section = Section.ASSESS
    keywords = "mean, deviation, covariance, correlation, range"

    def declare(self) -> list[p.Parameter]:
        return [
            p.image(),
            p.mask(),
            p.table_output("OUTPUT", "Band statistics", "One row for each band."),
            p.table_output(
                "COVARIANCE", "Covariance", "The sample covariance of each pair of bands."
            ),
            p.table_output("CORRELATION", "Correlation", "Pearson's r for each pair of bands."),
            *p.report(),
        ]

    def execute(self, job: Job) -> None:
        image = job.image()
        moments, names = image_moments(image, job.log), [band.name for band in image.bands]
        figures = zip(
            image.bands, moments.minimum, moments.maximum, moments.mean, moments.deviation
        )
        rows = [[band.name, moments.count, *own, band.wavelength] for band, *own in figures]
        job.write_features("OUTPUT", Features(_COLUMNS, rows))
        columns = {"band": str, **dict.fromkeys(unique_columns(names, ["band"]), float)}
        for output, matrix in (
            ("COVARIANCE", moments.covariance),
            ("CORRELATION", moments.correlation),
        ):
            job.write_features(
                output, Features(columns, [[n, *row] for n, row in zip(names, matrix.tolist())])
            )
        if job.wants_report:
            page = Page("Band statistics")
            page.lead([f"{moments.count:,} pixels have a value in all {len(names)} bands."])
            page.section("Bands")
            page.table([column.capitalize() for column in _COLUMNS], rows)
            shown = np.arange(0, len(names), -(-len(names) // _MOST_BANDS_SHOWN))
            page.section(
                "Correlation",
                "Bands near 1 or -1 say the same thing."
                + " Not every band is shown." * (len(shown) < len(names)),
            )
            matrix = moments.correlation[np.ix_(shown, shown)]
            add_matrix(
                page, [names[k] for k in shown], matrix.tolist(), matrix**2, ("#ffffff", "#9cc5e6")
            )
            job.write_report(page)
