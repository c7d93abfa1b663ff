from __future__ import annotations

from ...core.arrays import Array
from ...core.bands import TOA_REFLECTANCE
from ...core.errors import InputError
from ...core.spectra.continuum import FEATURE_NAMES, continuum_removed, deepest_feature
from ...core.spectra.regions import need_wavelengths, parse_range, reflective_bands
from .. import parameters as p
from ..gis import styles
from ..gis.doubts import doubt_reflectance, warn_of_plants
from ..gis.grid import Window
from ..gis.writer import RasterKind
from ..job import Job
from ..tool import Section, Tool


class AbsorptionFeatures(Tool):
    """Maps the position, depth, width and asymmetry of each pixel's deepest absorption.

    Position names the mineral, and depth follows its abundance. Try 2100 to 2400 nm for clays,
    micas and carbonates, or 750 to 1300 nm for iron. It is meant for hyperspectral reflectance.

    Where the depth is under about 0.02, the other three are mostly noise.
    """

    tool_id = "absorptionfeatures"
    title = "Absorption features"
    section = Section.MINERALS
    keywords = "continuum removal, hull, minimum wavelength, band depth, white mica"

    def declare(self) -> list[p.Parameter]:
        return [
            p.image("Reflectance, with wavelengths."),
            p.wavelength_range(
                "Include both shoulders of the absorption. Empty means all bands but thermal."
            ),
            *p.advanced(p.mask()),
            p.raster_output(
                "OUTPUT",
                "Absorption features",
                "Position in nm, depth, width at half depth in nm, and asymmetry, which is above "
                "0 for a tail toward long waves.",
            ),
            p.raster_output(
                "CONTINUUM_REMOVED",
                "Continuum removed",
                "Each spectrum divided by its convex hull.",
            ),
        ]

    def execute(self, job: Job) -> None:
        whole = job.image()
        image = whole.select(reflective_bands(whole.bands, parse_range(job.text("RANGE"))))
        wavelengths = need_wavelengths(image.bands)
        if len(wavelengths) < 3:
            raise InputError(
                f"An absorption needs 3 or more bands, and the range has {len(wavelengths)}. "
                "Widen it."
            )
        if any(band.is_raw for band in image.bands):
            raise InputError(
                "The image is DN or radiance, whose dips are those of the sun, the air and the "
                "sensor. Make it reflectance first, with Calibrate and Atmospheric correction."
            )
        if any(band.quantity == TOA_REFLECTANCE for band in image.bands):
            job.log.warn(
                "The image is top-of-atmosphere reflectance, so some of its dips are the air's. "
                "Run Atmospheric correction first."
            )
        doubt_reflectance(image, job.log)
        warn_of_plants(whole, job.log)

        kinds = {"OUTPUT": RasterKind.measure(FEATURE_NAMES, styles.SPECTRUM)}
        # Without this output the blocks are twice as large, which the band-by-band hull likes.
        if job.wants("CONTINUUM_REMOVED"):
            bands = [band.holding("continuum removed") for band in image.bands]
            kinds["CONTINUUM_REMOVED"] = RasterKind.image(bands)

        def work(block: Array, _: Window) -> dict[str, Array]:
            removed = continuum_removed(wavelengths, block)
            made = {"OUTPUT": deepest_feature(wavelengths, removed), "CONTINUUM_REMOVED": removed}
            return {name: made[name] for name in kinds}

        job.write_rasters(image, kinds, work, job.log)
