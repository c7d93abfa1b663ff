from __future__ import annotations

from ...core.errors import InputError
from ...core.statistics import components as rotations
from ...core.statistics.components import Components
from .. import parameters as p
from ..gis import styles
from ..gis.doubts import warn_of_plants
from ..gis.features import Features, unique_columns
from ..gis.image import Image
from ..gis.preview import Preview
from ..gis.weights import image_moments, noise_moments
from ..gis.writer import RasterKind
from ..job import Job
from ..report.maps import tint, value_map
from ..report.page import Page, Percent
from ..tool import Section, Tool

_METHODS = ("PCA", "MNF", "Crosta", "Decorrelation stretch")
_PCA, _MNF, _CROSTA, _STRETCH = range(len(_METHODS))
_MOST_SHOWN, _MOST_LOADINGS_SHOWN = 8, 16


class Transform(Tool):
    """Rotates the bands, to bring out differences that they hide by being so much alike.

    PCA orders the components by variance, and MNF by signal to noise. Crosta gives one band for
    hydroxyl minerals and one for iron oxides, each turned so that the mineral is bright.

    The decorrelation stretch deepens the colours of three bands, such as ASTER's 14, 12 and 10.
    Mask water, cloud and vegetation first: they would take over the components.
    """

    tool_id = "transform"
    title = "PCA, MNF, Crosta and stretch"
    section = Section.MINERALS
    keywords = "principal components, minimum noise fraction, decorrelation, dcs, alteration"

    def declare(self) -> list[p.Parameter]:
        return [
            p.image(),
            p.choice(
                "METHOD",
                "Method",
                "Crosta needs wavelengths, and picks its own bands. No method needs reflectance.",
                _METHODS,
            ),
            p.bands(),
            p.mask(),
            p.raster_output("OUTPUT", "Components", "One band for each."),
            p.table_output(
                "LOADINGS", "Loadings", "Each component's variance, and its weight for each band."
            ),
            *p.report(),
        ]

    def execute(self, job: Job) -> None:
        image, method = job.image(), job.choice("METHOD")
        image = image.select(job.chosen_bands(image))
        if method == _CROSTA:
            warn_of_plants(image, job.log)
            image = image.select(
                sorted({k for own in rotations.crosta_bands(image.bands).values() for k in own})
            )
        if len(image.bands) < 2:
            raise InputError("A transform needs two or more bands. Stack them first.")
        if method == _PCA and len({band.quantity for band in image.bands}) > 1:
            job.log.warn(
                "The bands hold different quantities, and those with the largest numbers rule "
                "PCA. Choose bands of one kind, or use MNF."
            )
        written, listed = _fit(job, image, method)
        kind = RasterKind.components(written.names)
        if method == _STRETCH:
            kind = RasterKind.image([b.holding("stretched") for b in image.bands])
        streamed = job.write_rasters(
            image, {"OUTPUT": kind}, lambda block, _: {"OUTPUT": written.apply(block)}, job.log
        )
        own = {"component": str, "variance": float, "share": float}
        columns = {
            **own,
            **dict.fromkeys(unique_columns([band.name for band in image.bands], list(own)), float),
        }
        rows = [
            [*figures, *row]
            for *figures, row in zip(listed.names, listed.variances, listed.shares, listed.loadings)
        ]
        job.write_features("LOADINGS", Features(columns, rows))
        if job.wants_report:
            job.write_report(
                _report(_METHODS[method], image, written, listed, streamed.previews["OUTPUT"])
            )


def _fit(job: Job, image: Image, method: int) -> tuple[Components, Components]:
    """Those to write, and those to list."""
    moments = image_moments(image, job.log.part(0.3))
    if method == _CROSTA:
        chosen, every = rotations.fit_crosta(moments, image.bands)
        for name, row in zip(chosen.names, chosen.loadings):
            job.log.info(
                f"{name}: "
                + ", ".join(f"{value:+.2f} {b.name}" for b, value in zip(image.bands, row) if value)
            )
        return chosen, every
    if method == _MNF:
        fitted = rotations.fit_mnf(moments, noise_moments(image, job.log.part(0.4)))
    else:
        fitted = (
            rotations.fit_pca(moments)
            if method == _PCA
            else rotations.fit_stretch(moments, image.bands)
        )
    return fitted, fitted


def _report(
    method: str, image: Image, written: Components, listed: Components, preview: Preview
) -> Page:
    page = Page(method)
    page.lead(
        [
            f"{len(written.names)} components of {len(image.bands)} bands. '{written.names[0]}' "
            f"holds {written.shares[0]:.1%} of the variance."
        ]
    )
    page.section("Components")
    shown = list(zip(preview.values, written.names))[:_MOST_SHOWN]
    side = 440 if len(shown) < 3 else 212
    page.show(
        *(
            value_map(values, styles.GREY, styles.stretch(values), preview.grid, name, side)
            for values, name in shown
        )
    )
    page.section("Variance")
    page.table(
        ["Component", "Variance", "Share"],
        list(zip(listed.names, listed.variances, map(Percent, listed.shares)))[
            :_MOST_LOADINGS_SHOWN
        ],
    )
    page.section("Loadings", "A component is bright where bands with positive weights are bright.")
    loadings = listed.loadings[:_MOST_SHOWN].T
    scaled = loadings / abs(loadings).max(axis=0).clip(1e-300)
    rows = [
        [band.name, *(value or None for value in row)]
        for band, row in zip(image.bands, loadings.tolist())
    ]
    page.table(
        ["Band", *listed.names[:_MOST_SHOWN]],
        rows,
        lambda i, j: tint(("#f0938a", "#ffffff", "#7db2df"), (scaled[i, j] + 1) / 2),
    )
    return page
