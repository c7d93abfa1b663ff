"""Report sections about spectra and units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.arrays import Array
from ...core.bands import THERMAL_FROM_NM, Band
from ...core.spectra.spectrum import Endmembers, Spectrum
from ...core.statistics.moments import Moments
from ...core.statistics.separability import GOOD_JM_SQUARED, POOR_JM_SQUARED, Pair
from ...core.unmixing.geometry import NearMixture
from .charts import Series, legend, plot
from .maps import tint
from .page import Page

MOST_IN_A_MATRIX = 20
_MOST_DRAWN, _MOST_PAIRS = 60, 25
_JM_COLORS = ("#f0938a", "#f0938a", "#f7c59b", "#fbeeb4", "#bfe3c4")
# Closer than this many within-unit deviations, noise alone turns the mixture into the unit.
NEAR_MIXTURE_BELOW = 2.0

STATISTICS_COLUMNS = {
    "unit": str,
    "band": str,
    "count": int,
    **dict.fromkeys(("min", "max", "mean", "deviation"), float),
}


def spectra_plots(
    spectra: Sequence[Spectrum], colors: Sequence[str], dashed: Sequence[bool] = ()
) -> list[str]:
    """One plot for each kind of value, since kelvin would flatten reflectance."""
    panels: dict[tuple[str, str, bool], list[Series]] = {}
    for k, (one, color) in enumerate(zip(spectra[:_MOST_DRAWN], colors)):
        known = one.wavelengths is not None and bool(np.isfinite(one.wavelengths).all())
        x = (
            one.wavelengths
            if known and one.wavelengths is not None
            else np.arange(1, len(one.values) + 1)
        )
        quantities = one.quantities or ("",) * len(x)
        kinds = [(q, known and bool(place > THERMAL_FROM_NM)) for q, place in zip(quantities, x)]
        spread = None if one.covariance is None else np.sqrt(np.diag(one.covariance))
        for kind in dict.fromkeys(kinds):
            chosen = np.array([j for j in np.argsort(x, kind="stable") if kinds[j] == kind])
            style = "dashed" if k < len(dashed) and dashed[k] else "line"
            series = Series(
                x[chosen],
                one.values[chosen],
                color,
                None if spread is None else spread[chosen],
                style,
            )
            panels.setdefault(("Wavelength (nm)" if known else "Band", *kind), []).append(series)
    return [
        plot(series, x_label, quantity or "Value")
        for (x_label, quantity, _), series in panels.items()
    ]


def add_spectra(page: Page, endmembers: Endmembers, title: str = "Spectra") -> None:
    spread = any(one.covariance is not None for one in endmembers.spectra)
    page.section(title, "The shading is one standard deviation within the unit." if spread else "")
    colors = endmembers.colors
    plots = spectra_plots(endmembers.spectra, [colors[unit] for unit in endmembers.unit_of])
    shown = int(endmembers.unit_of[:_MOST_DRAWN].max()) + 1
    page.show(plots[0], legend(endmembers.units[:shown], colors), *plots[1:])
    if len(endmembers.spectra) > _MOST_DRAWN:
        page.note(f"The first {_MOST_DRAWN} of {len(endmembers.spectra)} spectra are drawn.")


def statistics_rows(units: Mapping[str, Moments], bands: Sequence[Band]) -> list[list[object]]:
    return [
        [name, band.name, unit.count, *figures]
        for name, unit in units.items()
        for band, *figures in zip(bands, unit.minimum, unit.maximum, unit.mean, unit.deviation)
    ]


def add_matrix(
    page: Page,
    names: Sequence[str],
    cells: Sequence[Sequence[object]],
    shades: Array,
    colors: Sequence[str],
    corner: str = "",
) -> None:
    """Columns are headed by the rows' numbers, since long names would be too wide to print."""
    numbered = max(map(len, names)) > 3
    rows = [
        [f"{k}  {name}" if numbered else name, *row]
        for k, (name, row) in enumerate(zip(names, cells), 1)
    ]
    headings = [corner, *(map(str, range(1, len(names) + 1)) if numbered else names)]
    first = len(page.figures)
    page.table([corner, *names], rows, lambda i, j: tint(colors, shades[i, j]), headings=headings)
    plain = {row[0]: name for row, name in zip(rows, names)}
    page.figures[first:] = [(t, plain[row], c, value) for t, row, c, value in page.figures[first:]]


def add_unshown_matrix(
    page: Page,
    names: Sequence[str],
    cells: Sequence[Sequence[float | None]],
    columns: Sequence[str],
    pairs: Sequence[Sequence[object]],
) -> None:
    """One that is too large to read goes into the figures alone. The first `pairs` are shown."""
    page.note(
        f"A matrix of {len(names)} units cannot be read, so these are its worst pairs. The output "
        "Report figures has all of it."
    )
    page.table(columns, pairs[:_MOST_PAIRS], labels=2)
    page.record((a, b, cell) for a, row in zip(names, cells) for b, cell in zip(names, row))


def add_separability(
    page: Page, names: Sequence[str], pairs: Sequence[Pair], title: str = "Separability"
) -> None:
    page.section(
        title,
        "Jeffries-Matusita (JM) distance, squared as ENVI shows it: 0 to 2. Above "
        f"{GOOD_JM_SQUARED} two units separate well; below {POOR_JM_SQUARED:g} they hardly do. "
        "Its square root is the JM of the textbooks, 0 to 1.414.",
    )
    place = {name: k for k, name in enumerate(names)}
    values = np.full((len(names), len(names)), np.nan)
    for pair in pairs:
        a, b = place[pair.unit_a], place[pair.unit_b]
        values[a, b] = values[b, a] = pair.jm_squared
    cells = [[None if np.isnan(value) else value for value in row] for row in values.tolist()]
    if len(names) <= MOST_IN_A_MATRIX:
        add_matrix(page, names, cells, values / 2, _JM_COLORS)
        return
    worst = [[p.unit_a, p.unit_b, p.jm_squared] for p in sorted(pairs, key=lambda p: p.jm_squared)]
    add_unshown_matrix(page, names, cells, ["Unit", "And", "JM squared"], worst)


def add_near_mixtures(page: Page, mixtures: Sequence[NearMixture], in_deviations: bool) -> None:
    note = "The mixture of other units that comes closest to each unit."
    if in_deviations:
        note += (
            f" The distance is in within-unit deviations. Below {NEAR_MIXTURE_BELOW:g} the image "
            "cannot tell the unit from that mixture, and their fractions trade off."
        )
    page.section("Endmembers that are near mixtures of others", note)
    rows = [
        [one.unit, one.distance, " + ".join(f"{share:.0%} {name}" for name, share in one.parts)]
        for one in mixtures
    ]
    near = [in_deviations and one.distance < NEAR_MIXTURE_BELOW for one in mixtures]
    page.table(
        ["Unit", "Distance", "Closest mixture"],
        rows,
        lambda i, j: _JM_COLORS[2] if near[i] and not j else "",
    )
