"""The report of Separability."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.bands import Band
from ...core.cancel import Check
from ...core.errors import listing
from ...core.statistics.moments import Moments
from ...core.statistics.separability import GOOD_JM_SQUARED, POOR_JM_SQUARED, Pair, UnitClouds
from .page import Page
from .spectra import add_separability

_DOUBTFUL_JM_SQUARED = 1.5


@dataclass(frozen=True)
class Measured:
    """The units in one image."""

    name: str
    bands: Sequence[Band]
    units: Mapping[str, Moments]
    clouds: UnitClouds
    pairs: Sequence[Pair]

    def jm_of(self, pairs: Sequence[Pair]) -> list[float]:
        own = {(pair.unit_a, pair.unit_b): pair.jm for pair in self.pairs}
        return [own.get((pair.unit_a, pair.unit_b), math.nan) for pair in pairs]


def merge_sentence(pairs: Sequence[Pair]) -> str:
    ranked = sorted(pairs, key=lambda pair: pair.jm)
    named = [f"'{pair.unit_a}' and '{pair.unit_b}' ({pair.jm_squared:.2f})" for pair in ranked]
    poor = sum(pair.jm_squared < POOR_JM_SQUARED for pair in pairs)
    if poor:
        return f"Consider merging, by JM squared (0 to 2): {listing(named[:poor], 5)}."
    return f"The closest pair, by JM squared (0 to 2), is {named[0]}."


def separability_report(measured: Sequence[Measured], check: Check) -> Page:
    first = measured[0]
    good = sum(pair.jm_squared >= GOOD_JM_SQUARED for pair in first.pairs)
    page = Page("Separability")
    page.lead(
        [f"{good} of {len(first.pairs)} pairs of units separate well.", merge_sentence(first.pairs)]
    )
    add_separability(page, list(first.units), first.pairs)
    close = sorted(
        (p for p in first.pairs if p.jm_squared < _DOUBTFUL_JM_SQUARED), key=lambda p: p.jm
    )
    if close:
        page.section("Pairs to merge", "Merge them on the map, or add bands that tell them apart.")
        rows = [
            [
                p.unit_a,
                p.unit_b,
                p.jm,
                p.jm_squared,
                "merge" if p.jm_squared < POOR_JM_SQUARED else "doubtful",
            ]
            for p in close
        ]
        page.table(["Unit", "And", "JM (0-1.414)", "JM squared (0-2)", "Advice"], rows, labels=2)
    page.section(
        "Best band subsets",
        "The bands with the highest mean JM over all pairs, for each number of bands.",
    )
    subsets = [
        [", ".join(first.bands[k].name for k in s.bands), len(s.bands), s.mean_jm, s.least_jm]
        for s in first.clouds.best_subsets(check=check)
    ]
    jms = [pair.jm for pair in first.pairs]
    page.table(
        ["Bands", "Count", "Mean JM (0-1.414)", "Least JM"],
        [*subsets, ["All", len(first.clouds.bands), np.mean(jms), min(jms)]],
    )
    if len(measured) > 1:
        _add_comparison(page, measured)
    return page


def _add_comparison(page: Page, measured: Sequence[Measured]) -> None:
    first = measured[0]
    page.section(
        "JM side by side",
        "From 0 to 1.414. A correction that only scales and shifts each band, as COST and DOS1 do, "
        "changes means and deviations but cannot change JM.",
    )
    columns = [one.jm_of(first.pairs) for one in measured]
    rows = [[pair.unit_a, pair.unit_b, *jms] for pair, *jms in zip(first.pairs, *columns)]
    page.table(["Unit", "And", *(one.name for one in measured)], rows, labels=2)
    page.section("Means and deviations side by side", "; ".join(one.name for one in measured))
    # Bands meet by name or, in images of as many bands, by position.
    keys = [
        [
            b.name
            for b in (
                first if len(one.bands) == len(first.bands) and not _share(one, first) else one
            ).bands
        ]
        for one in measured
    ]
    cells: dict[tuple[str, str, int], list[Any]] = {}
    for number, (one, names) in enumerate(zip(measured, keys)):
        for unit, moments in one.units.items():
            for k, figures in enumerate(zip(moments.mean, moments.deviation)):
                row = cells.setdefault(
                    (unit, names[k], names[:k].count(names[k])), [None] * 2 * len(measured)
                )
                row[2 * number : 2 * number + 2] = figures
    headings = [
        f"{kind} {k}" for k in range(1, len(measured) + 1) for kind in ("Mean", "Deviation")
    ]
    page.table(
        ["Unit", "Band", *headings],
        [[unit, band, *row] for (unit, band, _), row in cells.items()],
        labels=2,
    )


def _share(one: Measured, other: Measured) -> bool:
    return bool({band.name for band in one.bands} & {band.name for band in other.bands})
