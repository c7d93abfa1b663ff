"""What a predicted map rests on: how well spectra, evidence and position each do alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..checking.holdout import Labels
from .blend import Blend, blended
from .layers import context_owners
from .sources import Scores, Seen, Source, Sources

_SPECTRA: Blend = {Source.SPECTRA: 1.0, Source.POOLED: 0.5}
_LAYERS: Blend = {Source.LAYERS: 1.0, Source.LOOK: 3.0}
_MOST_SHUFFLED = 150  # in each fold


@dataclass(frozen=True)
class Reliance:
    """Overall accuracies on the same held-out labels. One that does not apply is NaN."""

    together: float
    position: float
    spectra: float
    layers: float  # image and evidence, without position
    losses: Array  # for each layer, how far `layers` falls when it is shuffled; the image is first

    @classmethod
    def of(
        cls, scores: Scores, totals: Array, labels: Labels, shuffled: Sequence[Array]
    ) -> Reliance:
        """`totals` are the blended scores, and `shuffled` has each fold's `hits_when_shuffled`."""

        def accuracy(own: Array) -> float:
            return float(np.average(own.argmax(axis=0) == labels.units, weights=labels.weights))

        alone = (
            accuracy(blended(scores, blend)) if set(blend) <= set(scores) else float("nan")
            for blend in ({Source.NEAR: 1.0}, _SPECTRA, _LAYERS)
        )
        ground, plain, *hits = np.sum(shuffled, axis=0) if shuffled else (1.0, 0.0)
        position, spectra, layers = alone
        return cls(accuracy(totals), position, spectra, layers, (plain - np.array(hits)) / ground)


def hits_when_shuffled(
    sources: Sources, seen: Seen, labels: Labels, tested: Array, used: Array, spectral: int
) -> Array:
    """The ground tested, how much of it is right, and the same with each layer from other labels.

    The image is shuffled as a whole, under its first layer. A layer that is not tried is NaN.
    """
    tested = tested[:_MOST_SHUFFLED]
    total, own, mine = seen.context.shape[1], labels.where(tested), seen.where(tested)
    donors = seen.where((tested + total // 2) % total)
    layers = np.arange(len(used))
    layers[:spectral] = 0
    rows = layers[context_owners(spectral, len(used))]

    def hits(layer: int) -> float:
        patches = np.where((layers == layer)[:, None, None, None], donors.patches, mine.patches)
        around = np.where((rows == layer)[:, None], donors.context, mine.context)
        scores = sources.at(Seen(patches, around, mine.ruggedness), own.places.T, _LAYERS)
        if not scores:
            return float("nan")
        return float(own.weights @ (blended(scores, _LAYERS).argmax(axis=0) == own.units))

    each = [hits(k) if used[k] and layers[k] == k else np.nan for k in range(len(used))]
    return np.array([own.weights.sum(), hits(-1), *each])
