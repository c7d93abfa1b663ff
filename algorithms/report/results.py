"""Report sections about an unmixed image and its accuracy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.statistics.accuracy import Confusion
from ...core.statistics.summary import FractionSummary
from ..gis.rasters.preview import Preview
from ..gis.styles import renderers
from .charts import histogram, legend
from .maps import class_map, value_map
from .page import Page, Percent
from .spectra import add_matrix

_MOST_MAPS = 40
_AGREEMENT_COLORS = ("#ffffff", "#a9cdea", "#7db2df")


class Previews(NamedTuple):
    fractions: Preview
    dominant: Preview
    rmse: Preview


def add_dominant_map(
    page: Page, dominant: Preview, names: Sequence[str], colors: Sequence[str]
) -> None:
    page.section("Dominant unit")
    page.show(class_map(dominant.values[0], colors, dominant.grid), legend(names, colors))


def add_fraction_maps(page: Page, fractions: Preview, names: Sequence[str]) -> None:
    page.section("Fraction maps", "How much of each pixel each unit covers.")
    bands = list(zip(fractions.values, names))[:_MOST_MAPS]
    page.show(
        *(value_map(band, renderers.COOL, (0, 1), fractions.grid, name) for band, name in bands)
    )


def add_fraction_statistics(
    page: Page, summary: FractionSummary, names: Sequence[str], colors: Sequence[str], bounded: bool
) -> None:
    note = "Bar heights are square roots of pixel counts."
    if not bounded:
        note += " Black bars are fractions outside 0 to 1: many of them mean a missing endmember."
    page.section("Fraction statistics", note)
    page.show(*map(histogram, summary.histograms[:_MOST_MAPS], colors, names))
    columns = {
        "Mean": summary.mean,
        "Deviation": summary.deviation,
        "Least": np.round(summary.minimum, 6),
        "Most": summary.maximum,
        "Dominant in": [Percent(count / max(summary.count, 1)) for count in summary.dominant],
    }
    if not bounded:
        columns["Outside 0-1"] = [Percent(share) for share in summary.outside]
    page.table(["Unit", *columns], list(zip(names, *columns.values())))


def add_rmse(page: Page, rmse: Preview, mean: float) -> None:
    page.section(
        "Misfit (RMSE)",
        "In the image's units. Patches of high misfit are something that no endmember describes: "
        "cloud, water, vegetation, or a rock that is not on the map.",
    )
    page.show(
        value_map(
            rmse.values[0], renderers.HEAT, renderers.stretch(rmse.values), rmse.grid, "", 440
        )
    )
    page.table(["", "RMSE"], [["Mean over the image", mean]])


def add_confusion(page: Page, confusion: Confusion, names: Sequence[str], note: str) -> None:
    page.section("Accuracy", note)
    page.table(
        ["Measure", "Value", "Meaning"],
        [
            [
                "Overall",
                Percent(confusion.overall),
                "of all mapped pixels were given their mapped unit",
            ],
            [
                "Balanced",
                Percent(confusion.balanced),
                "is the same, with every unit counting alike",
            ],
            ["Kappa", confusion.kappa, "is 0 for guessing and 1 for a perfect match"],
        ],
    )
    mapped = confusion.counts.sum(axis=1)
    rows = zip(
        names,
        np.round(mapped).astype(int),
        map(Percent, confusion.producers),
        map(Percent, confusion.users),
    )
    page.table(
        ["Unit", "Mapped pixels", "Found (producer's)", "Right when named (user's)"], list(rows)
    )
    page.section(
        "Confusion matrix", "Each row is a mapped unit, and shows what the image called its pixels."
    )
    shares = confusion.counts / np.where(mapped > 0, mapped, np.nan)[:, None]
    cells = [[Percent(share) if share else None for share in row] for row in shares.tolist()]
    add_matrix(page, names, cells, shares, _AGREEMENT_COLORS, "Mapped as")


def mix_up_sentence(confusion: Confusion, names: Sequence[str]) -> str:
    worst = confusion.mix_ups()[:3]
    if not worst:
        return "No unit is often taken for another."
    parts = (f"{share:.0%} of '{names[a]}' is taken for '{names[b]}'" for a, b, share in worst)
    return f"Most confused: {'; '.join(parts)}."
