from __future__ import annotations

from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.bands import Band
from ...core.errors import InputError, listing
from ...core.radiometry.correction import sunlit_indices
from ...core.radiometry.terrain import Line, Lines, TerrainCorrection, TerrainMethod, shading_line
from .. import parameters as p
from ..gis import styles
from ..gis.grid import Window
from ..gis.ground import dem_under, slopes_in
from ..gis.image import Image
from ..gis.preview import Preview
from ..gis.source import Role
from ..gis.writer import RasterKind
from ..job import Job
from ..report.corrections import terrain_report
from ..tool import Section, Tool

Sun = tuple[float, float]  # elevation, and bearing from the top of the image


class TerrainCorrect(Tool):
    """Evens out sunny and shaded slopes, so that one rock looks the same on both.

    Run it after the atmospheric correction, with a DEM about as fine as the image. The constants
    are fitted for each band. Minnaert and C suit rock; SCS+C is for forest; cosine overcorrects.

    Slopes that the sun barely reaches are brightened four times at most. Cast shadows are not
    removed, voids in the DEM become nodata, and thermal bands pass through.
    """

    tool_id = "terraincorrect"
    title = "Terrain correction"
    section = Section.PREPARE
    keywords = "topographic, illumination, minnaert, c-correction, scs, dem, slope, shading"

    def declare(self) -> list[p.Parameter]:
        return [
            p.image("Best as surface reflectance."),
            p.raster("DEM", "DEM", "Elevation in metres, in any CRS and pixel size."),
            p.choice(
                "METHOD",
                "Method",
                "If in doubt, compare Minnaert and C in the report.",
                ["Minnaert", "C", "SCS+C", "Cosine"],
            ),
            p.mask(),
            *p.advanced(*p.sun()),
            p.raster_output("OUTPUT", "Terrain-corrected image", "In the image's units."),
            p.raster_output(
                "ILLUMINATION", "Illumination", "The cosine of the sun's angle on each slope."
            ),
            *p.report(),
        ]

    def execute(self, job: Job) -> None:
        image, method = job.image(), TerrainMethod(job.choice("METHOD"))
        dem = dem_under(image, job.sources("DEM", Role.PLAIN)[0])
        suns = {k: _sun(job, image, image.bands[k]) for k in sunlit_indices(image.bands)}
        if not image.grid.crs:
            job.log.warn("The image has no CRS, so its pixel size was taken to be in metres.")

        def measure(block: Array, window: Window) -> Lines:
            slopes = slopes_in(dem, window)
            light = {sun: slopes.illumination(*sun) for sun in set(suns.values())}
            return Lines([shading_line(method, block[k], light[sun]) for k, sun in suns.items()])

        fitted = image.total(measure, job.log.part(0.4))
        if not any(line.count for line in fitted):
            raise InputError(
                "The DEM has no elevations where the image has data. Check the DEM and the mask."
            )
        corrections = {
            k: TerrainCorrection.fit(method, line, sun[0])
            for (k, sun), line in zip(suns.items(), fitted)
        }
        constants = (
            f"{image.bands[k].name} {c.constant:.3f}"
            for k, c in corrections.items()
            if c.constant is not None
        )
        if method is not TerrainMethod.COSINE:
            job.log.info(f"Constants: {listing(constants, 30)}.")
        flat = [image.bands[k].name for k, one in corrections.items() if one.constant is None]
        if flat:
            job.log.warn(
                f"No brighter on sunny slopes, so left as they are: {listing(flat)}. If that is "
                "most bands, check the sun's azimuth and the DEM."
            )
        _write(job, image, dem, suns, corrections)


def _sun(job: Job, image: Image, band: Band) -> Sun:
    elevation = job.number("SUN_ELEVATION") if job.given("SUN_ELEVATION") else band.sun_elevation
    azimuth = job.number("SUN_AZIMUTH") if job.given("SUN_AZIMUTH") else band.sun_azimuth
    if elevation is None or azimuth is None or elevation <= 0:
        raise InputError(
            f"'{band.name}' does not say where the sun stood above the horizon. Enter Sun "
            "elevation and Sun azimuth (SUN_ELEVATION and SUN_AZIMUTH, under Advanced)."
        )
    return elevation, image.grid.bearing(azimuth)


def _write(
    job: Job,
    image: Image,
    dem: Image,
    suns: dict[int, Sun],
    corrections: dict[int, TerrainCorrection],
) -> None:
    shown = list(suns)[len(suns) * 2 // 3]
    before = Preview(image.grid, 1, job.preview_side, len(image.bands))
    reporting, distinct = job.wants_report, list(dict.fromkeys(suns.values()))

    def work(block: Array, window: Window) -> dict[str, Any]:
        slopes = slopes_in(dem, window)
        light = {sun: slopes.illumination(*sun) for sun in distinct}
        voids = np.count_nonzero(np.isnan(light[distinct[0]]) & np.isfinite(block[shown]))
        before.put(window, block[shown][None])
        lines = []
        for k, sun in suns.items():
            lines += [Line.of(light[sun], block[k])] if reporting else []
            block[k] *= corrections[k].factor(light[sun], slopes)
            lines += [Line.of(light[sun], block[k])] if reporting else []
        return {
            "OUTPUT": block,
            "ILLUMINATION": np.array(list(light.values())),
            "voids": voids,
            "lines": Lines(lines),
        }

    # A factor that differs from pixel to pixel leaves no place for an offset.
    bands = [b.holding(b.quantity) if b.toa_offset else b for b in image.bands]
    names = [f"Illumination, sun {sun[0]:.1f} degrees high" for sun in distinct]
    kinds = {
        "OUTPUT": RasterKind.image(bands),
        "ILLUMINATION": RasterKind.measure(names, styles.GREY),
    }
    streamed = job.write_rasters(image, kinds, work, job.log)
    if streamed.totals["voids"]:
        job.log.warn(
            f"{streamed.totals['voids']:,} pixels have no elevation in the DEM, and are now nodata."
        )
    if reporting:
        lines = list(streamed.totals["lines"])
        pairs = dict(zip(suns, zip(lines[::2], lines[1::2])))
        method = TerrainMethod(job.choice("METHOD"))
        job.write_report(
            terrain_report(
                method, bands, corrections, pairs, shown, (before, streamed.previews["OUTPUT"])
            )
        )
