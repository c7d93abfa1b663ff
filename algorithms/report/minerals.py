"""The reports of Name minerals and Map minerals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...core.minerals.naming import Verdict
from ...core.minerals.single import Curve, Named
from ...core.minerals.tally import Tally
from ...core.spectra.spectrum import Spectrum
from ..gis.rasters.preview import Preview
from .charts import Series, legend, plot
from .maps import class_map
from .page import Page, Percent

SHARES = "Shares are of the absorption, not of mass."
FEW_BANDS = (
    "There are too few bands to tell all minerals apart or to split a mixture, so some are named "
    "as a group. Dry plants can pass for clay or carbonate."
)
_READING = (
    "The black line is the spectrum, and the red dashes are the fit. Dots mark where each mineral "
    "absorbs, in nanometres. Trust a name where the dips line up."
)
_MEASURED, _FITTED = "#1d232a", "#d6332b"
_MOST_PLOTTED, _MOST_MINERALS_PLOTTED = 100, 12
_IRON_BELOW_NM, _LABEL_NM = 1400, 30


def naming_report(results: Sequence[tuple[Spectrum, Named | str]]) -> Page:
    """In place of its minerals, a spectrum may have the reason why it cannot be used."""
    page = Page("Named minerals")
    found = [named.minerals if isinstance(named, Named) else () for _, named in results]
    counts = Counter(one.name for own in found for one in own).most_common(5)
    lead = [f"Spectra with a mineral: {sum(map(bool, found))} of {len(results)}."]
    if counts:
        lead.append(f"Most often: {'; '.join(f'{name} ({count})' for name, count in counts)}.")
    page.lead([*lead, f"{SHARES} Quartz and feldspar do not show in these wavelengths."])
    page.section("Minerals", "A fit of 1 is perfect. Under 0.8, look at the plot.")
    rows: list[list[object]] = []
    for (spectrum, named), minerals in zip(results, found):
        rows += [[spectrum.name, one.name, Percent(one.share), one.fit] for one in minerals]
        rows += [] if minerals else [[spectrum.name, f"None. {named}", None, None]]
    page.table(["Spectrum", "Mineral", "Share", "Fit"], rows, labels=2)
    page.note(_READING)
    for spectrum, named in results[:_MOST_PLOTTED]:
        if isinstance(named, Named):
            page.section(spectrum.name, str(named))
            page.show(*_fit_plots(named))
    if len(results) > _MOST_PLOTTED:
        page.note(f"The first {_MOST_PLOTTED} are drawn. Select others, and run it on those.")
    return page


def mapping_report(
    tally: Tally,
    names: Sequence[str],
    colors: Sequence[str],
    dominant: Preview,
    typical: Sequence[Named],
) -> Page:
    """The names, colours and typical spectra are those of the tally's minerals that were found."""
    page, found = Page("Mineral map"), tally.found
    lead = [f"{tally.named_share:.0%} of the pixels show a mineral."]
    if names:
        lead.append(f"{names[0]} is first most often, in {tally.first_shares[found[0]]:.1%}.")
    page.lead([*lead, f"{SHARES} Quartz and feldspar do not show in these wavelengths."])
    if names:
        page.section("Dominant mineral", "White ground has none.")
        page.show(class_map(dominant.values[0], colors, dominant.grid), legend(names, colors))
        page.section("Minerals", "Doubt one that has only a few scattered pixels.")
        rows = [
            [
                name,
                int(tally.first[k]),
                Percent(tally.first_shares[k]),
                Percent(tally.anywhere[k] / tally.pixels),
                tally.fits[k] / (tally.first[k] or np.nan),
            ]
            for name, k in zip(names, found)
        ]
        page.table(["Mineral", "Pixels first", "First in", "Present in", "Mean fit"], rows)
    page.section("Pixels")
    counted = zip(list(Verdict)[: Verdict.NODATA], tally.verdicts.tolist())
    page.table(
        ["Result", "Pixels", "Share"],
        [[verdict.label, count, Percent(count / tally.pixels)] for verdict, count in counted],
    )
    if names:
        page.note(f"Below is the mean spectrum where each mineral is first. {_READING}")
    for name, named in list(zip(names, typical))[:_MOST_MINERALS_PLOTTED]:
        if named.curves:
            page.section(name, f"The mean spectrum: {named}")
            page.show(*_fit_plots(named))
    return page


def _fit_plots(named: Named) -> list[str]:
    """The iron minerals' region and the short-wave infrared, side by side, and a key."""
    curves = sorted(named.curves, key=lambda one: one.wavelengths[0])
    plots = []
    for is_iron, width in ((True, 270), (False, 470)):
        own = [one for one in curves if (one.wavelengths[0] < _IRON_BELOW_NM) == is_iron]
        series = [Series(one.wavelengths, one.measured, _MEASURED) for one in own]
        series += [
            Series(one.wavelengths, one.fitted, _FITTED, style="dashed")
            for one in own
            if one.fitted is not None
        ]
        if own:
            series += _marks(named, own)
            plots.append(plot(series, "Wavelength (nm)", "Reflectance", width, 240))
    key = legend([one.name for one in named.minerals], [one.color for one in named.minerals])
    return [*plots, key]


def _marks(named: Named, curves: Sequence[Curve]) -> list[Series]:
    """Under the spectrum, in a row for each mineral, so that no two labels meet."""
    x, y = (np.concatenate(own) for own in zip(*((c.wavelengths, c.measured) for c in curves)))
    step, rows = 0.24 * max(np.ptp(y), 0.02 * y.max()), list[Series]()
    for one in named.minerals:
        places = np.array([at for at in one.absorptions if x[0] <= at <= x[-1]])
        if len(places):
            crowded = np.ptp(places) < 3 * _LABEL_NM
            labels = [f"{at:.0f}" for at in places[: 1 if crowded else None]]
            heights = np.full(len(places), y.min() - step * (len(rows) + 1))
            rows.append(Series(places, heights, one.color, style="marks", labels=labels))
    return rows
