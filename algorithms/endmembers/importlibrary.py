from __future__ import annotations

from collections import Counter

import numpy as np

from ...core.spectra.library import bundled_library, filtered
from ...core.spectra.spectrum import Endmembers
from .. import parameters as p
from ..gis.library_files import import_library
from ..gis.spectra_io import spectra_features
from ..job import Job
from ..report.page import Page
from ..report.spectra import add_spectra
from ..tool import Section, Tool


class ImportLibrary(Tool):
    """Reads a spectral library or field spectra into a table that the other tools can use.

    Leave the file empty for the bundled USGS minerals, and name those that you want.

    It reads ENVI, USGS splib06 and splib07, ECOSTRESS, ASTER, JHU, RELAB, ASD, Spectral Evolution,
    SVC, EnMAP-Box and CSV: one file, a ZIP, or a folder (type its path). The result is reflectance
    from 0 to 1 on ascending nanometres, with each sample's metadata.
    """

    tool_id = "importlibrary"
    title = "Import spectral library"
    section = Section.ENDMEMBERS
    keywords = "usgs, splib, envi, sli, asd, sed, sig, ecostress, relab, spectrometer, minerals"

    def declare(self) -> list[p.Parameter]:
        return [
            p.file(
                "INPUT",
                "Library file, ZIP or folder",
                "Empty means the bundled USGS minerals.",
                True,
            ),
            p.library_filter(),
            *p.advanced(
                p.number(
                    "SCALE",
                    "Value of white",
                    "100 for percent, 1 to keep the values. Empty means what the file says or "
                    "suggests.",
                    (1e-6, 1e9),
                )
            ),
            p.table_output("OUTPUT", "Spectral library", "One row for each spectrum."),
            *p.report(),
        ]

    def execute(self, job: Job) -> None:
        spectra = list(bundled_library())
        if job.given("INPUT"):
            job.staging.protect([job.path("INPUT")])
            spectra = import_library(
                job.path("INPUT"), job.optional_number("SCALE"), job.log.part(0.9)
            )
        spectra, warnings = filtered(spectra, job.text("FILTER"))
        job.log.warn(warnings)
        units = Counter(one.unit for one in spectra)
        sentence = f"{len(spectra)} spectra of {len(units)} units."
        job.log.info(sentence)
        job.write_features("OUTPUT", spectra_features(spectra))
        if job.wants_report:
            page = Page("Spectral library")
            page.lead([sentence])
            add_spectra(page, Endmembers(tuple(spectra)))
            page.section("Contents")
            ranges = (
                [np.nan] * 2
                if one.wavelengths is None
                else [np.nanmin(one.wavelengths), np.nanmax(one.wavelengths)]
                for one in spectra
            )
            rows = [
                [one.name, one.unit, int(np.isfinite(one.values).sum()), *ends]
                for one, ends in zip(spectra, ranges)
            ]
            page.table(["Name", "Unit", "Values", "From (nm)", "To (nm)"], rows)
            job.write_report(page)
