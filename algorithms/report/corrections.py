"""Reports of the atmospheric, terrain and empirical-line corrections."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Array, as_pixels
from ...core.bands import Band
from ...core.radiometry.correction import SunlitBand
from ...core.radiometry.dark_object import Haze
from ...core.radiometry.panels import EmpiricalLine
from ...core.radiometry.terrain import Line, TerrainCorrection, TerrainMethod
from ...core.spectra.matching import wavelengths_of
from ...core.spectra.spectrum import Spectrum, filled_colors
from ..gis.rasters.preview import Preview
from ..gis.styles import renderers
from .charts import Series, legend, plot
from .maps import value_map
from .page import Page, Percent
from .spectra import spectra_plots

_BEFORE, _AFTER = "#8a94a0", "#c8443c"


@dataclass
class Findings:
    method: str
    hazes: list[Haze] = field(default_factory=list)
    # A sentence, its bands, and their path, transmittance, albedo and gas as rows.
    atmospheres: list[tuple[str, Sequence[SunlitBand], Array]] = field(default_factory=list)


def atmosphere_report(
    findings: Findings, bands: Sequence[Band], corrected: Sequence[int], before: Array, after: Array
) -> Page:
    good = [k for k in corrected if np.isfinite(after[k]).any()]
    order = sorted(good, key=lambda k: bands[k].wavelength or 0)
    toa = np.array(
        [
            as_pixels(before)[k] * (bands[k].toa_gain or 1) + (bands[k].toa_offset or 0)
            for k in order
        ]
    )
    surface = as_pixels(after)[order]
    page = Page("Atmospheric correction")
    negative = [
        Percent(np.count_nonzero(band < 0) / np.count_nonzero(np.isfinite(band)))
        for band in surface
    ]
    sentences = [
        f"{len(order)} bands were corrected to surface reflectance. Method: {findings.method}."
    ]
    sentences += [summary for summary, _, _ in findings.atmospheres]
    if max(negative, default=0) > 0.05:
        worst = bands[order[int(np.argmax(negative))]].name
        sentences.append(
            f"{max(negative):.0%} of {worst} came out below zero, so too much haze was taken out."
        )
    page.lead(sentences)
    if order:
        page.section(
            "Spectra before and after",
            "The scene's mean and deviation, from an even sample of its pixels.",
        )
        x = np.array([bands[k].wavelength for k in order])
        series = [
            Series(x, np.nanmean(v, axis=1), color, np.nanstd(v, axis=1))
            for v, color in ((toa, _BEFORE), (surface, _AFTER))
        ]
        page.show(
            plot(series, "Wavelength (nm)", "Reflectance"),
            legend(["Top of the atmosphere", "Surface"], [_BEFORE, _AFTER]),
        )
        rows = zip([bands[k].name for k in order], series[0].y, series[1].y, negative)
        page.table(["Band", "Mean before", "Mean after", "Below zero"], list(rows))
    if findings.hazes:
        page.section(
            "Dark values", "In the image's units. Haze is reflectance at the top of the atmosphere."
        )
        hazes = [
            [h.band.band.name, h.dark_value, h.value_used, h.reflectance, h.origin]
            for h in findings.hazes
        ]
        page.table(["Band", "Darkest", "Used", "Haze", "From"], hazes)
    if findings.atmospheres:
        page.section("The atmosphere used")
        air = [
            [b.band.name, *values]
            for _, scene, table in findings.atmospheres
            for b, values in zip(scene, table.T)
        ]
        page.table(
            ["Band", "Path reflectance", "Transmittance", "Spherical albedo", "Gases alone"], air
        )
    return page


def terrain_report(
    method: TerrainMethod,
    bands: Sequence[Band],
    corrections: dict[int, TerrainCorrection],
    lines: dict[int, tuple[Line, Line]],
    shown: int,
    previews: tuple[Preview, Preview],
) -> Page:
    page = Page("Terrain correction")
    strongest = [
        np.nanmax([0, *(abs(pair[k].correlation) for pair in lines.values())]) for k in (0, 1)
    ]
    page.lead(
        [
            "The strongest correlation of any band with illumination went from "
            f"{strongest[0]:.2f} to {strongest[1]:.2f}. Near 0, no shading is left."
        ]
    )
    page.section("Before and after", bands[shown].name)
    before, after = previews
    limits = renderers.stretch(before.values[0])
    pictures = ((before.values[0], "Before"), (after.values[shown], "After"))
    page.show(
        *(
            value_map(values, renderers.GREY, limits, before.grid, caption, 440)
            for values, caption in pictures
        )
    )
    page.section(
        "Constants",
        "A band with no constant was no brighter on sunny slopes, and was left as it is.",
    )
    rows = [
        [bands[k].name, one.constant, *(line.correlation for line in lines[k])]
        for k, one in corrections.items()
    ]
    constant = "k" if method is TerrainMethod.MINNAERT else "C"
    page.table(["Band", constant, "Correlation before", "Correlation after"], rows)
    return page


def empirical_line_report(
    bands: Sequence[Band], names: Sequence[str], measured: Array, known: Array, line: EmpiricalLine
) -> Page:
    page = Page("Empirical line")
    fits = line.r_squared[np.isfinite(line.r_squared)]
    quality = (
        f"R² is {np.median(fits):.4f} in the typical band, and {fits.min():.4f} in the worst."
        if len(fits)
        else "With fewer than three targets, any line fits: add more to test it."
    )
    page.lead(
        [
            f"{len(names)} targets gave a line for {np.isfinite(line.gains).sum()} of "
            f"{len(bands)} bands.",
            quality,
        ]
    )
    colors, fitted = filled_colors([""] * len(names)), np.flatnonzero(np.isfinite(line.gains))
    page.section("Lines", "In three bands across the range.")
    plots = []
    for k in dict.fromkeys(
        fitted[(np.array([0.15, 0.5, 0.85]) * len(fitted)).astype(int)].tolist()
    ):
        ends = np.array([0, np.nanmax(measured[:, k])])
        series = [Series(ends, line.gains[k] * ends + line.offsets[k], _BEFORE, style="dashed")]
        series += [
            Series(x[[k]], y[[k]], color, style="marks")
            for x, y, color in zip(measured, known, colors)
        ]
        plots.append(plot(series, bands[k].name, "Known reflectance", 290, 240))
    page.show(*plots, legend(names, colors))
    page.section("Targets after the correction", "Dashes are their known reflectance.")
    corrected = measured * line.gains + line.offsets
    spectra = [
        Spectrum(name, name, values, wavelengths_of(bands))
        for table in (corrected, known)
        for name, values in zip(names, table)
    ]
    page.show(
        *spectra_plots(spectra, colors * 2, [False] * len(names) + [True] * len(names)),
        legend(names, colors),
    )
    page.section(
        "Coefficients", "Reflectance is the gain times the image's value, plus the offset."
    )
    page.table(
        ["Band", "Gain", "Offset", "R²", "Targets"],
        list(zip([b.name for b in bands], line.gains, line.offsets, line.r_squared, line.targets)),
    )
    return page
