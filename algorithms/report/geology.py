"""The report of Map geology: first how far to trust the map, then the evidence."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.errors import listing
from ...core.statistics.accuracy import Confusion
from ...core.statistics.separability import POOR_JM_SQUARED, Pair
from ...core.statistics.summary import FractionSummary
from ...core.statistics.validation import Validation
from ...core.unmixing.geometry import nearest_mixtures
from ...core.unmixing.mapper import Mapper, Settings
from . import results, spectra
from .page import Page, Percent

_GOOD_FROM, _FAIR_FROM = 0.8, 0.55
# Balanced accuracy's share of the way from guessing to perfect, which matters with few units.
_GOOD_SKILL, _FAIR_SKILL = 0.72, 0.42
_MISSED_BELOW = 0.4
_VERDICTS = {
    "good": "The result is good.",
    "fair": "The result is fair: trust the broad pattern, and check the confused units.",
    "poor": (
        "The result is poor: this image cannot tell these units apart. Do not use it as a "
        "geological map."
    ),
}


def grade(confusion: Confusion) -> str:
    chance = 1 / max(np.count_nonzero(confusion.counts.sum(axis=1)), 2)
    accuracy = min(confusion.overall, confusion.balanced)
    skill = (confusion.balanced - chance) / (1 - chance)
    if accuracy >= _GOOD_FROM and skill >= _GOOD_SKILL:
        return "good"
    mean = (confusion.overall + confusion.balanced) / 2
    return "fair" if mean >= _FAIR_FROM and skill >= _FAIR_SKILL else "poor"


def verdict(
    validation: Validation | None,
    names: Sequence[str],
    pairs: Sequence[Pair],
    bands: int,
    in_blocks: Sequence[str],
) -> list[str]:
    if validation is None:
        return [
            "The result could not be tested: the map covers too few pixels to hold any out.",
            "Draw several polygons for each unit, and run again.",
        ]
    confusion = validation.confusion
    tested = np.count_nonzero(confusion.counts.sum(axis=1))
    sentences = [
        _VERDICTS[grade(confusion)],
        "On parts of the map that it had not seen, it named the mapped unit in "
        f"{confusion.overall:.0%} of pixels, or {confusion.balanced:.0%} with every unit counting "
        f"alike. Guessing would give {1 / tested:.0%}.",
        results.mix_up_sentence(confusion, names),
    ]
    if len(in_blocks) > len(names) / 3:
        sentences.insert(
            2,
            f"Expect less on other outcrops: {len(in_blocks)} of the {len(names)} units have one "
            "polygon, so they were tested on parts of it.",
        )
    return sentences + _advice(confusion, names, pairs, bands)


def _advice(
    confusion: Confusion, names: Sequence[str], pairs: Sequence[Pair], bands: int
) -> list[str]:
    alike = sorted((p for p in pairs if p.jm_squared < POOR_JM_SQUARED), key=lambda p: p.jm_squared)
    missed = [
        f"'{name}'" for name, found in zip(names, confusion.producers) if found < _MISSED_BELOW
    ]
    steps = []
    if alike:
        merges = ", or ".join(f"'{pair.unit_a}' with '{pair.unit_b}'" for pair in alike[:2])
        steps.append(f"merge {merges}, which look alike")
    if missed and len(missed) <= len(names) / 2:
        steps.append(f"draw more polygons on bare outcrop of {listing(missed, 4)}")
    if grade(confusion) != "good":
        steps.append("mask vegetation, water and shadow (Mask cover), or use a dry-season scene")
        if bands < 2 * len(names):
            steps.append("add bands, such as ASTER's short-wave and thermal infrared")
    steps = steps or ["visit the places in the Disagreement output, which contradict the map"]
    return [f"What to try: {'; '.join(steps)}."]


def geology_report(
    mapper: Mapper,
    settings: Settings,
    validation: Validation | None,
    in_blocks: Sequence[str],
    pairs: Sequence[Pair],
    previews: results.Previews,
    summary: FractionSummary,
    mean_rmse: float,
) -> Page:
    endmembers = mapper.endmembers
    names, colors = endmembers.units, endmembers.colors
    page = Page("Geological map from the image")
    sentences = verdict(validation, names, pairs, endmembers.values.shape[1], in_blocks)
    page.lead(sentences, grade(validation.confusion) if validation else "fair")
    results.add_dominant_map(page, previews.dominant, names, colors)
    results.add_fraction_maps(page, previews.fractions, names)
    if settings.purity >= 1:
        page.note(
            "Strong purity was used. Read these as how far a pixel belongs to each unit, more "
            "than as area. For areas, set purity to 0.05."
        )
    elif settings.purity:
        page.note("Purity was used, which pulls fractions a little toward 0 and 1.")
    spectra.add_spectra(page, endmembers)
    if pairs:
        spectra.add_separability(page, names, pairs)
    if validation is not None:
        results.add_confusion(
            page, validation.confusion, names, _method_note(validation, in_blocks)
        )
    results.add_fraction_statistics(page, summary, names, colors, bounded=True)
    results.add_rmse(page, previews.rmse, mean_rmse)
    spectra.add_near_mixtures(page, nearest_mixtures(endmembers, mapper.unmixer.whitening), True)
    _add_settings(page, settings, validation)
    return page


def _method_note(validation: Validation, in_blocks: Sequence[str]) -> str:
    note = (
        "Whole polygons were held out, touching pieces together, and the settings for each fold "
        f"were chosen without it. The folds range from {min(validation.fold_accuracies):.0%} to "
        f"{max(validation.fold_accuracies):.0%} overall. Errors in the map count as errors here."
    )
    if in_blocks:
        note += (
            " These units have one polygon, which was cut into blocks, so their figures flatter: "
            f"{listing(in_blocks)}."
        )
    return note


def _add_settings(page: Page, settings: Settings, validation: Validation | None) -> None:
    page.section("Settings", "The plainest settings are kept unless others are clearly better.")
    used = [
        ("Spectra per unit", settings.per_unit),
        ("Purity", settings.purity),
        ("Smoothing (pixels)", settings.smoothing),
    ]
    page.table(["Setting", "Used"], used)
    if validation is not None and len(validation.tried) > 1:
        page.note(
            "Each of these was tried on the same folds, so the best of them flatters a little."
        )
        rows = [
            [
                str(one.per_unit),
                f"{one.purity:g}",
                f"{one.smoothing:g}",
                Percent(c.overall),
                Percent(c.balanced),
                "used" * (one == settings),
            ]
            for one, c in validation.tried.items()
        ]
        page.table(
            ["Spectra per unit", "Purity", "Smoothing", "Overall", "Balanced", ""], rows, labels=3
        )
