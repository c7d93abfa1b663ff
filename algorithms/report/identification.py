"""The report of Identify spectra."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.spectra.continuum import continuum_removed
from ...core.spectra.identify import Candidate, Comparison
from ...core.spectra.regions import Interval
from ...core.spectra.similarity import at_depth_of
from ...core.spectra.spectrum import Spectrum
from ...core.statistics.accuracy import Confusion
from .charts import legend
from .page import Page
from .results import add_confusion
from .spectra import spectra_plots

_COLORS = ("#1d232a", "#c8443c", "#4a78b8", "#4e9a5b")
_MOST_PLOTTED = 100


def identification_report(
    method: str,
    results: Sequence[tuple[Comparison, Sequence[Candidate]]],
    confusion: Confusion | None,
    removed: bool,
) -> Page:
    page = Page("Identified spectra")
    lead = [
        f"Spectra compared with the library by {method.lower()}: {len(results)}.",
        "Trust a match only where its absorptions line up with the spectrum's in the plot.",
    ]
    if removed:
        lead.append("The library's absorptions are drawn at the spectrum's depth.")
    page.lead(lead)
    for number, (pair, candidates) in enumerate(results):
        page.section(pair.query.name)
        if number < _MOST_PLOTTED:
            spectra = [pair.query, *(one.spectrum for one in candidates)][: len(_COLORS)]
            plots = spectra_plots(_drawn(spectra, removed, pair.intervals), _COLORS)
            page.show(*plots, legend([one.name for one in spectra], _COLORS))
        page.table(
            ["Match", "Score", "Best sample"],
            [[one.spectrum.unit, one.score, one.spectrum.name] for one in candidates],
        )
    if confusion is not None and confusion.total:
        seen = np.flatnonzero(confusion.counts.any(axis=0) | confusion.counts.any(axis=1))
        names = [results[0][0].library.units[k] for k in seen]
        note = (
            "The library's own spectra were held out before it was enlarged, and each counts as "
            "a pixel here. A class with one spectrum cannot be tested."
        )
        add_confusion(page, Confusion(confusion.counts[np.ix_(seen, seen)]), names, note)
    return page


def _drawn(
    spectra: Sequence[Spectrum], removed: bool, intervals: Sequence[Interval]
) -> list[Spectrum]:
    """The measured spectrum and its matches, all on one plot whatever each says it holds."""
    values, wavelengths = [one.values for one in spectra], spectra[0].wavelengths
    if removed and wavelengths is not None:
        values = [continuum_removed(wavelengths, own, intervals) for own in values]
        values = [at_depth_of(values[0], own) for own in values]
    quantities = ("Continuum removed" if removed else "",) * len(values[0])
    return [
        replace(one, values=own, covariance=None, quantities=quantities)
        for one, own in zip(spectra, values)
    ]
