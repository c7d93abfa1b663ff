"""Patches of altered ground, in the order in which to visit them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .kinds import Kind

_MIDDLING_STRENGTH, _MIDDLING_PIXELS = 6.0, 50.0


@dataclass(frozen=True)
class Target:
    """`measures` are those that hold in half of its pixels or more."""

    kind: Kind
    measures: tuple[str, ...]
    strength: float  # the mean of the kind's own ratio, in deviations of the scene
    pixels: int
    hectares: float

    @classmethod
    def of(
        cls, kind: Kind, labels: Sequence[str], sums: Array, pixels: int, hectares: float
    ) -> Target:
        """From the sums over its pixels of each measure's votes, and last of the strength."""
        means = sums / max(pixels, 1)
        measures = tuple(label for label, share in zip(labels, means) if share >= 0.5)
        return cls(kind, measures, float(means[-1]), pixels, hectares)

    @property
    def score(self) -> float:
        """The count of measures that agree, and a fraction that grows with strength and size."""
        size = np.sqrt(self.pixels / _MIDDLING_PIXELS)
        weight = max(self.strength, 0) / _MIDDLING_STRENGTH * size
        return round(len(self.measures) + 0.99 * float(weight / (1 + weight)), 3)
