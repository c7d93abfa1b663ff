"""The report of Unmix and MESMA."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.errors import listing
from ...core.spectra.spectrum import Endmembers
from ...core.statistics.summary import FractionSummary
from ...core.unmixing.by_unit import SHADE, SHADE_COLOR
from ...core.unmixing.geometry import nearest_mixtures
from . import results, spectra
from .page import Page

_MOST_UNITS_COMPARED = 40


def unmixing_report(
    title: str,
    sentences: Sequence[str],
    endmembers: Endmembers,
    previews: results.Previews,
    summary: FractionSummary,
    mean_rmse: float,
    bounded: bool,
    whitening: Array | None = None,
    in_deviations: bool = False,
) -> Page:
    """The fractions may have one band more than there are units, which is shade."""
    units, count = endmembers.units, len(summary.mean)
    names, colors = [*units, SHADE][:count], [*endmembers.colors, SHADE_COLOR][:count]
    commonest = listing(
        f"'{names[k]}' ({summary.mean[k]:.0%})" for k in np.argsort(-summary.mean)[:3]
    )
    sentences = [
        *sentences,
        f"{summary.count:,} pixels were unmixed, with a mean RMSE of {mean_rmse:.3g}.",
        f"The commonest are {commonest}.",
    ]
    if not bounded:
        sentences.append(f"{summary.outside.mean():.0%} of all fractions lie outside 0 to 1.")
    mixtures = (
        nearest_mixtures(endmembers, whitening)
        if whitening is not None and len(units) <= _MOST_UNITS_COMPARED
        else []
    )
    near = [
        f"'{one.unit}'"
        for one in mixtures
        if in_deviations and one.distance < spectra.NEAR_MIXTURE_BELOW
    ]
    if near:
        sentences.append(
            "These look like mixtures of other units, so their fractions are uncertain: "
            f"{listing(near)}."
        )
    page = Page(title)
    page.lead(
        [*sentences, "A good fit does not prove the right rock: test the result with Accuracy."]
    )
    results.add_dominant_map(page, previews.dominant, units, colors)
    results.add_fraction_maps(page, previews.fractions, names)
    results.add_fraction_statistics(page, summary, names, colors, bounded)
    results.add_rmse(page, previews.rmse, mean_rmse)
    spectra.add_spectra(page, endmembers)
    if mixtures:
        spectra.add_near_mixtures(page, mixtures, in_deviations)
    return page
