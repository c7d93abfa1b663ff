from __future__ import annotations

import os
from dataclasses import replace

from ...core.arrays import rescaled
from ...core.bands import RADIANCE, TOA_REFLECTANCE
from ...core.errors import InputError, listing
from ...core.radiometry.calibration import Level, Thermal, fit_calibration
from .. import parameters as p
from ..gis.image import Image
from ..gis.products.calibrated import (
    SaturationWatch,
    calibrated_image,
    scene_at_hand,
    without_clouds,
)
from ..gis.products.delivery import Product
from ..gis.products.finder import find_product
from ..gis.source import Role, Source
from ..job import Job
from ..tool import Section, Tool


class Calibrate(Tool):
    """Turns a downloaded satellite product into one image of reflectance or radiance.

    Choose the metadata file, any band file, the HDF, or the archive as you downloaded it. The other
    files are found, and bands of different pixel size are put on one north-up grid.

    It reads Landsat 1-9 (Levels 1 and 2), ASTER (L1T, L1B, AST_07, AST_07XT, AST_05), Sentinel-2
    (L1C, L2A) and Hyperion L1T. For any other image use Set band information.
    """

    tool_id = "calibrate"
    title = "Calibrate"
    section = Section.PREPARE
    keywords = (
        "import, landsat, aster, sentinel, hyperion, mtl, hdf, radiance, reflectance, toa, "
        "temperature"
    )

    def declare(self) -> list[p.Parameter]:
        return [
            p.file(
                "INPUT", "Product", "Its metadata file, any band file, its HDF, or its archive."
            ),
            p.choice(
                "LEVEL",
                "Reflective bands as",
                "Reflectance is at the top of the atmosphere, unless the product is already "
                "surface reflectance. Radiance is in W/(m² sr µm).",
                ["Reflectance", "Radiance", "DN"],
            ),
            p.choice(
                "THERMAL",
                "Thermal bands as",
                "Temperature is in kelvin. Relative emissivity takes temperature out of ASTER's "
                "five bands, so that they describe rock and not sunshine.",
                ["Brightness temperature", "Relative emissivity", "Radiance", "Leave out", "DN"],
            ),
            p.flag(
                "MASK_CLOUDS",
                "Mask clouds, shadows and saturation",
                "From the quality bands of Landsat and Sentinel-2.",
            ),
            p.extent(),
            *p.advanced(
                p.resolution("Empty means that of most bands: 30 m, or 20 m for Sentinel-2."),
                p.flag(
                    "EXTRA_BANDS",
                    "Keep extra bands",
                    "Panchromatic, cirrus, water vapour, and high-gain thermal.",
                ),
                *p.sun(),
                p.text(
                    "GAINS",
                    "ASTER gains",
                    "Only if the files lack them: 01 HGH, 02 HGH, 3N NOR and so on, or one word "
                    "such as normal for all bands.",
                ),
            ),
            p.raster_output("OUTPUT", "Calibrated image", "All bands, with their wavelengths."),
        ]

    def execute(self, job: Job) -> None:
        def open_stored(path: str) -> Source:
            return job.keep(Source(path, Role.STORED))

        path = job.path("INPUT")
        job.staging.protect([path])
        product = find_product(path, open_stored, job.staging.scratch, job.text("GAINS"), job.log)
        if product is None:
            _copy_cube(job, path)
            return
        job.staging.protect(product.metadata)
        typed = {
            key.lower(): job.number(key)
            for key in ("SUN_ELEVATION", "SUN_AZIMUTH")
            if job.given(key)
        }
        scene = replace(scene_at_hand(product, job.flag("EXTRA_BANDS"), job.log), **typed)  # type: ignore[arg-type]
        masking = job.flag("MASK_CLOUDS")
        calibration = fit_calibration(
            scene, Level(job.choice("LEVEL")), Thermal(job.choice("THERMAL")), masking
        )
        job.log.warn(calibration.warnings)
        watch = SaturationWatch()
        image = calibrated_image(
            product,
            calibration,
            job.optional_number("RESOLUTION"),
            job.extent(_crs(product)),
            watch,
        )
        if masking:
            image = without_clouds(image, product, open_stored, job.log)
        first = image.bands[0]
        sun = "" if first.sun_elevation is None else f", sun {first.sun_elevation:.1f} degrees high"
        job.log.info(f"{scene.sensor} of {first.acquired or 'an unknown date'}{sun}.")
        job.log.info(
            f"{len(image.bands)} bands at {image.grid.resolution:.5g} m: "
            f"{listing(b.name for b in image.bands)}."
        )
        job.name_layer("OUTPUT", f"{scene.sensor} {first.acquired[:10]}".strip())
        job.copy_image(image, calibration.finish)
        if watch.seen:
            job.log.warn(
                f"Some pixels are saturated, and so too dark, in {listing(sorted(watch.seen))}. To "
                "leave them out, tick Mask clouds, shadows and saturation."
            )


def _crs(product: Product) -> str:
    return next(iter(product.layers.values()))[0].grid.crs


def _copy_cube(job: Job, path: str) -> None:
    """An image that describes itself: an ENVI or GeoTIFF cube, or one from Set band information."""
    unknown = InputError(
        f"'{os.path.basename(path)}' is no product that Calibrate knows, and has no wavelengths. "
        "Put the product's metadata (such as the MTL file) in the same folder, or describe the "
        "image with Set band information."
    )
    try:
        source = job.keep(Source(path, Role.IMAGE, job.log))
    except InputError as error:
        raise (error if path.lower().endswith((".tif", ".tiff", ".hdr")) else unknown) from None
    if not any(band.wavelength for band in source.bands):
        raise unknown
    image = Image.of(
        [source], job.log, job.optional_number("RESOLUTION"), job.extent(source.grid.crs)
    )
    if job.choice("THERMAL") == Thermal.LEAVE_OUT:
        image = image.select([k for k, band in enumerate(image.bands) if not band.is_thermal])
    level = Level(job.choice("LEVEL"))
    scalings = [
        (band.toa_gain, band.toa_offset or 0.0)
        if band.toa_gain and level is Level.REFLECTANCE
        else None
        for band in image.bands
    ]
    bands = [
        replace(band, quantity=TOA_REFLECTANCE, toa_gain=1.0, toa_offset=0.0) if scaling else band
        for band, scaling in zip(image.bands, scalings)
    ]
    wanted = ("reflectance", RADIANCE, "DN")[level]
    if any(not band.quantity.endswith(wanted) for band in bands if not band.is_thermal):
        job.log.warn(
            f"The image comes with nothing that would turn it into {wanted}, so its values are "
            "kept as they are. Set band information can add a calibration."
        )
    gains, offsets = zip(*(scaling or (1.0, 0.0) for scaling in scalings))
    job.copy_image(image, lambda block: rescaled(block, gains, offsets), bands)
