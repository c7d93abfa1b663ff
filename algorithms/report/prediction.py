"""The report of Predict map: how far to trust the map, what it rests on, and where to go next."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.errors import listing
from ...core.prediction.reliance import Reliance
from ..gis.maps.features import Features
from ..gis.maps.review import Review
from ..gis.rasters.preview import Preview
from ..gis.styles import renderers
from . import verdict
from .charts import legend
from .maps import class_map, value_map
from .page import Page, Percent

_NEARLY = 0.9  # of the accuracy of all together
_MATTERS_FROM, _SHARE_OF_THE_BEST = 0.02, 0.2
_SITES_LISTED = 10


@dataclass(frozen=True)
class Basis:
    """What the map was made from."""

    reliance: Reliance | None
    image: bool
    evidence: list[tuple[str, float]]  # each layer's name, and the accuracy that is lost without it

    @classmethod
    def of(cls, reliance: Reliance | None, spectral: int, evidence: Sequence[str]) -> Basis:
        losses = reliance.losses[spectral:].tolist() if reliance else [np.nan] * len(evidence)
        return cls(reliance, spectral > 0, list(zip(evidence, losses)))

    @property
    def inputs(self) -> str:
        given = ["the spectra"] * self.image + ["the evidence"] * bool(self.evidence)
        return " and ".join(given)

    def sentences(self, noun: str) -> list[str]:
        if self.reliance is None:
            return []
        sentences = [f"The map rests {self._footing(self.reliance, noun)}."]
        measured = sorted(
            (one for one in self.evidence if np.isfinite(one[1])), key=lambda one: -one[1]
        )
        if measured:
            least = max(_MATTERS_FROM, _SHARE_OF_THE_BEST * measured[0][1])
            telling = [name for name, loss in measured[:4] if loss >= least]
            sentences.append(
                f"The evidence that tells most: {listing(telling)}."
                if telling
                else "No one layer of the evidence matters much by itself."
            )
        return sentences

    def _footing(self, own: Reliance, noun: str) -> str:
        enough = _NEARLY * own.together
        if own.spectra >= enough:
            if own.position >= enough:
                return "on the spectra and on position: either alone does nearly as well"
            others = "the evidence and position add" if self.evidence else "position adds"
            return f"mostly on the spectra: {others} little"
        # Smooth evidence repeats position, so position gets the credit where both would do.
        if own.position >= enough:
            verb = "add" if self.image else "adds"
            return f"mostly on position: {self.inputs} {verb} little to the nearest {noun}"
        if not own.layers >= enough:
            return f"on position and on {self.inputs}: neither does as well alone"
        if self.image and self.evidence and own.losses[0] < _MATTERS_FROM:
            return "mostly on the evidence: the spectra and position add little"
        return f"mostly on {self.inputs}: position adds little"


def prediction_verdict(review: Review, basis: Basis, areas: verdict.Areas) -> list[str]:
    sentences = verdict.trust_sentences(review, f"these rasters and {review.noun}s")
    sentences += basis.sentences(review.noun)
    sentences += verdict.area_sentences(review, areas)
    steps = [*verdict.more_labels_step(review), "visit the places in the output Next sites"]
    if verdict.tone(review) != "good" and not basis.evidence:
        steps.append("add a DEM, radiometrics or magnetics as evidence")
    return sentences + [f"What to try: {'; '.join(steps)}."] * (review.claim is not None)


def prediction_report(
    review: Review,
    basis: Basis,
    areas: verdict.Areas,
    colors: Sequence[str],
    classes: Preview,
    confidence: Preview,
    sites: Features,
) -> Page:
    page = Page("Predicted geological map")
    page.lead(prediction_verdict(review, basis, areas), verdict.tone(review))
    verdict.add_attention(page, review)
    page.section("Predicted unit")
    page.show(class_map(classes.values[0], colors, classes.grid), legend(review.names, colors))
    untested = " With no test behind it, it only ranks the pixels." * (
        review.claim is None or review.claim.cut
    )
    page.section("Confidence", f"The chance that the predicted unit is right.{untested}")
    page.show(value_map(confidence.values[0], renderers.COOL, (0, 1), confidence.grid, "", 440))
    _add_basis(page, basis, review.noun)
    _add_sites(page, sites)
    verdict.add_accuracy(page, review, "the trust in spectra, evidence and position was")
    verdict.add_areas(page, review, areas)
    return page


def _add_basis(page: Page, basis: Basis, noun: str) -> None:
    own = basis.reliance
    if own is None:
        return
    page.section("What the map rests on", f"Overall accuracy on the same held-out {noun}s.")
    ways = {
        "All together, as mapped": own.together,
        f"Position alone: the nearest {noun}": own.position,
        "The spectra alone": own.spectra,
        f"{basis.inputs.capitalize()}, with their texture, but no position": own.layers,
    }
    page.table(["From", "Right"], [[k, Percent(v)] for k, v in ways.items() if np.isfinite(v)])
    if basis.evidence:
        page.section(
            "Which evidence mattered",
            "How far the accuracy without position falls when one layer is shuffled. Layers that "
            "repeat each other, such as a ratio and its parts, each seem to matter less.",
        )
        losses = [("(the image)", own.losses[0])] * basis.image + basis.evidence
        ranked = sorted(losses, key=lambda one: -np.nan_to_num(one[1]))
        page.table(["Layer", "Lost"], [[name, Percent(np.maximum(v, 0))] for name, v in ranked])


def _add_sites(page: Page, sites: Features) -> None:
    if not sites.rows or sites.shapes is None:
        return
    page.section(
        "Where one more station would help most",
        "Doubtful ground, far from the labels and from each other. X and Y are in the map's CRS.",
    )
    digits = 5 if sites.reference.isGeographic() else 0
    points = (shape.asPoint() for shape in sites.shapes)
    rows = [
        [str(rank), f"{at.x():.{digits}f}", f"{at.y():.{digits}f}", unit, rival, Percent(chance)]
        for (rank, unit, rival, chance, _), at in zip(sites.rows[:_SITES_LISTED], points)
    ]
    page.table(["Rank", "X", "Y", "Predicted", "Or else", "Confidence"], rows)
