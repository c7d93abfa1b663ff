from __future__ import annotations

from ...core.errors import InputError
from ...core.sensors import usual_bands
from ...core.spectra.library import resampled_library
from ...core.spectra.regions import need_wavelengths
from .. import parameters as p
from ..gis.spectra_io import spectra_features
from ..job import Job
from ..tool import Section, Tool


class ResampleLibrary(Tool):
    """Shows library spectra as a sensor or an image would see them.

    It uses the measured response of each Landsat, ASTER and Sentinel-2 band, and a Gaussian for any
    other. Unmix and the mineral tools do this by themselves, so you need it only to see the result.
    """

    tool_id = "resamplelibrary"
    title = "Resample spectral library"
    section = Section.ENDMEMBERS
    keywords = "convolve, response function, srf, fwhm, sensor, bands"

    def declare(self) -> list[p.Parameter]:
        return [
            p.spectra("LIBRARY", "Library", "A spectra table or a library file."),
            p.sensor("Or give an image instead.", "That of the image"),
            p.raster("INPUT", "Image", "Its bands must have wavelengths.", True),
            p.table_output("OUTPUT", "Resampled library", "One row for each spectrum."),
        ]

    def execute(self, job: Job) -> None:
        sensor = job.sensor()
        if bool(sensor) == job.given("INPUT"):
            raise InputError(
                "Choose either a sensor or an image, to say which bands to resample to."
            )
        bands = usual_bands(sensor) if sensor else list(job.image().bands)
        need_wavelengths(bands)
        spectra, warnings = resampled_library(job.spectra("LIBRARY"), bands)
        job.log.warn(warnings)
        job.log.info(f"{len(spectra)} spectra in {len(spectra[0].values)} bands.")
        job.write_features("OUTPUT", spectra_features(spectra))
