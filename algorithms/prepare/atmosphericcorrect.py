from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ...core.errors import listing
from ...core.radiometry import dark_object, transfer
from ...core.radiometry.correction import (
    BandCorrection,
    SunlitBand,
    as_surface_reflectance,
    scenes_to_correct,
)
from ...core.radiometry.transfer import Aerosol, Atmosphere
from .. import parameters as p
from ..gis.grid import Window
from ..gis.ground import Ground, atmosphere_for, dark_values
from ..gis.image import Image
from ..gis.preview import Preview
from ..gis.source import Role
from ..gis.writer import RasterKind
from ..job import Job
from ..report.corrections import Findings, atmosphere_report
from ..tool import Section, Tool

_METHODS = ("COST", "DOS1", "Radiative transfer")
_COST, _DOS1, _TRANSFER = range(len(_METHODS))
_ATMOSPHERES = (
    "From latitude and date",
    "Tropical",
    "Mid-latitude summer",
    "Mid-latitude winter",
    "Subarctic summer",
    "Subarctic winter",
    "US standard 1962",
)
_AEROSOLS = ("Rural", "Maritime", "Urban", "Desert")

Corrections = dict[int, "BandCorrection | None"]


class AtmosphericCorrect(Tool):
    """Removes haze from a calibrated image, giving surface reflectance.

    You need it to compare the image with library spectra, or with another date. With endmembers
    from the same image you do not.

    COST and DOS1 take the haze from each band's darkest pixels. Radiative transfer models the air
    with tables from 6S, and is the one to use with a library: give it the ground's elevation. It
    assumes a view straight down, and leaves out light from neighbouring ground.

    Thermal bands pass through unchanged.
    """

    tool_id = "atmosphericcorrect"
    title = "Atmospheric correction"
    section = Section.PREPARE
    keywords = (
        "haze, cost, dos, dark object, 6s, flaash, atcor, surface reflectance, radiative transfer"
    )
    numbers = {"AOT_USED": "Aerosol optical depth used"}

    def declare(self) -> list[p.Parameter]:
        only = " For radiative transfer only."
        return [
            p.image("From Calibrate or Set band information, or a stack of those."),
            p.choice(
                "METHOD",
                "Method",
                "DOS1 subtracts the haze. COST also makes up for dimming. Radiative transfer "
                "adds absorption by gases.",
                _METHODS,
            ),
            p.number("ELEVATION", "Ground elevation (m)", "The scene's mean." + only, (-500, 9000)),
            p.raster("DEM", "DEM", "Elevation in metres, where it varies much." + only, True),
            *p.advanced(
                p.number(
                    "DARK_PIXELS",
                    "Dark pixels",
                    "How many pixels must be as dark as the dark value. Empty means 0.01 to 0.05 "
                    "% of the image.",
                    (1, 100_000),
                    whole=True,
                ),
                p.text(
                    "DARK_VALUES",
                    "Dark values",
                    "In the image's units, as the log shows them: one for each reflective band, "
                    "or only some, as in TM B1=0.07; TM B2=0.04.",
                ),
                p.choice(
                    "ATMOSPHERE",
                    "Standard atmosphere",
                    "It sets water vapour and ozone." + only,
                    _ATMOSPHERES,
                ),
                p.choice(
                    "AEROSOL", "Aerosol type", "Rural is 6S's continental model." + only, _AEROSOLS
                ),
                p.number(
                    "VISIBILITY",
                    "Visibility (km)",
                    "Empty means an estimate from the dark values." + only,
                    (2.5, 300),
                ),
                p.number(
                    "AOT",
                    "Aerosol optical depth",
                    "At 550 nm. It replaces the visibility." + only,
                    (0, 1.5),
                ),
            ),
            p.raster_output("OUTPUT", "Surface reflectance", "From 0 to 1."),
            *p.report(),
        ]

    def execute(self, job: Job) -> None:
        image, method = job.image(), job.choice("METHOD")
        scenes, warnings = scenes_to_correct(image.bands)
        job.log.warn(warnings)
        sunlit = [band for scene in scenes for band in scene]
        typed = dark_object.parse_dark_values(job.text("DARK_VALUES"), sunlit, len(image.bands))
        haze_known = method == _TRANSFER and (job.given("AOT") or job.given("VISIBILITY"))
        unknown = [] if haze_known else [band.index for band in sunlit if band.index not in typed]
        dark = dark_values(image, unknown, job.integer("DARK_PIXELS") or None, job.log)
        findings, ground = Findings(_METHODS[method]), Ground()
        corrections: Corrections = {}
        if method == _TRANSFER:
            dem = job.sources("DEM", Role.PLAIN)
            ground = Ground.under(
                image, dem[0] if dem else None, job.optional_number("ELEVATION"), job.log
            )
        for scene in scenes:
            if method == _TRANSFER:
                corrections.update(
                    _by_transfer(job, image, scene, {**dark, **typed}, ground, findings)
                )
            else:
                corrections.update(
                    _by_dark_objects(job, scene, dark, typed, method == _COST, findings)
                )
        _write(job, image, corrections, ground, findings)


def _by_dark_objects(
    job: Job,
    scene: list[SunlitBand],
    dark: dict[int, float],
    typed: dict[int, float],
    cost: bool,
    findings: Findings,
) -> Corrections:
    hazes, warnings = dark_object.fit_haze(scene, dark, typed, cost)
    job.log.warn(warnings)
    job.log.info(
        "Dark values: " + "; ".join(f"{h.band.band.name}={h.value_used:.6g}" for h in hazes)
    )
    findings.hazes += hazes
    return {haze.band.index: haze.correction for haze in hazes}


def _by_transfer(
    job: Job,
    image: Image,
    scene: list[SunlitBand],
    dark: dict[int, float],
    ground: Ground,
    findings: Findings,
) -> Corrections:
    atmosphere = Atmosphere(job.choice("ATMOSPHERE")) or atmosphere_for(
        image, scene[0].band, job.log
    )
    air = transfer.fit_atmospheres(scene, atmosphere, Aerosol(job.choice("AEROSOL")))
    if job.given("AOT"):
        depth, origin = job.number("AOT"), "as given"
    elif job.given("VISIBILITY"):
        depth, origin = transfer.optical_depth_of(job.number("VISIBILITY")), "from the visibility"
    else:
        depth, found = air.depth_from(dark, ground.typical)
        origin = "estimated from the dark values" if found else "assumed"
        if not found:
            job.log.warn(
                "The scene has no dark object, so a default visibility of "
                f"{transfer.USUAL_VISIBILITY_KM:g} km was assumed, or clearer where its darkest "
                "pixels demand it. Enter the visibility if you know it."
            )
    summary = (
        f"{scene[0].band.sensor or 'Image'}: {_ATMOSPHERES[atmosphere].lower()} atmosphere, "
        f"{_AEROSOLS[job.choice('AEROSOL')].lower()} aerosol, optical depth {depth:.3f} "
        f"({origin}), ground at {ground.typical:.0f} m, sun {scene[0].sun_elevation:.1f} degrees "
        "high."
    )
    job.log.info(summary)
    job.results.setdefault("AOT_USED", depth)
    findings.atmospheres.append(
        (summary, scene, air.at(depth, np.array([ground.typical]))[:, :, 0])
    )
    return dict(zip((band.index for band in scene), air.corrections(depth, ground.levels)))


def _write(
    job: Job, image: Image, corrections: Corrections, ground: Ground, findings: Findings
) -> None:
    bands = list(image.bands)
    for index, correction in corrections.items():
        bands[index] = as_surface_reflectance(bands[index], correction is None)
    if any(band.bad for band in bands):
        job.log.warn(
            "Marked bad, since the air absorbs them or the tables do not reach them: "
            f"{listing(b.name for b in bands if b.bad)}."
        )
    before = Preview(image.grid, len(bands), job.preview_side) if job.wants_report else None

    def work(block: Array, window: Window) -> dict[str, Array]:
        if before is not None:
            before.put(window, block)
        steps = ground.steps(window)
        for index, correction in corrections.items():
            if correction is None:
                block[index] = np.nan
            else:
                correction.apply(block[index], steps)
        return {"OUTPUT": block}

    after = job.write_rasters(image, {"OUTPUT": RasterKind.image(bands)}, work, job.log).previews[
        "OUTPUT"
    ]
    if before is not None:
        job.write_report(
            atmosphere_report(
                findings, image.bands, sorted(corrections), before.values, after.values
            )
        )
