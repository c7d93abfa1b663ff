"""A confusion matrix and the figures that are read from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError

MOST_CLASSES = 1000


@dataclass(frozen=True)
class Confusion:
    """Pixel counts: a row for each mapped unit, a column for each unit the image gave."""

    counts: Array

    @classmethod
    def of(cls, mapped: Array, found: Array, units: int, weights: Array | None = None) -> Confusion:
        """From two class maps. A pixel that is 0 in either is left out."""
        both = (mapped > 0) & (found > 0)
        cells = (mapped[both].astype(np.intp) - 1) * units + found[both].astype(np.intp) - 1
        chosen = None if weights is None else weights[both]
        return cls(np.bincount(cells, chosen, minlength=units**2).reshape(units, units))

    def __add__(self, other: Confusion) -> Confusion:
        return Confusion(self.counts + other.counts)

    @property
    def total(self) -> float:
        """All pixels counted."""
        return float(self.counts.sum())

    @property
    def overall(self) -> float:
        """The share of pixels that got their mapped unit."""
        return float(np.minimum(_share(np.trace(self.counts), self.counts.sum()), 1))

    @property
    def producers(self) -> Array:
        """Of each unit's mapped pixels, the share that was found."""
        return _share(np.diag(self.counts), self.counts.sum(axis=1))

    @property
    def users(self) -> Array:
        """Of the pixels given to each unit, the share that is mapped as it."""
        return _share(np.diag(self.counts), self.counts.sum(axis=0))

    @property
    def balanced(self) -> float:
        """The mean of the producer's accuracies, so that every mapped unit counts alike."""
        return float(np.nanmean(self.producers)) if self.total else float("nan")

    @property
    def kappa(self) -> float:
        """Cohen's: 0 for guessing, and 1 for a perfect match."""
        shares = _share(self.counts, self.counts.sum())
        chance = shares.sum(axis=0) @ shares.sum(axis=1)
        return float(_share(self.overall - chance, 1 - chance))

    def mix_ups(self, least: float = 0.15) -> list[tuple[int, int, float]]:
        """(mapped, found, share of the mapped unit), worst first."""
        shares = np.nan_to_num(_share(self.counts, self.counts.sum(axis=1, keepdims=True)))
        np.fill_diagonal(shares, 0.0)
        found = [(int(i), int(j), float(shares[i, j])) for i, j in np.argwhere(shares >= least)]
        return sorted(found, key=lambda mix_up: -mix_up[2])


def class_counts(mapped: Array, found: Array, skip_zero: bool) -> dict[tuple[int, int], int]:
    """How many pixels have each pair of a mapped unit, from 1 to 255, and a class value."""
    both = (mapped > 0) & (found > 0 if skip_zero else np.isfinite(found))
    values = found[both]
    if (values != np.round(values)).any():
        raise InputError(
            "The raster is one band of values that are not whole, so it is neither fractions nor "
            "classes. Choose a dominant-unit map, or all the fractions."
        )
    keys, counts = np.unique(values.astype(np.int64) * 256 + mapped[both], return_counts=True)
    if len(np.unique(keys // 256)) > MOST_CLASSES:
        raise InputError(f"The raster has more than {MOST_CLASSES} values, so it is no class map.")
    return {(key % 256, key // 256): count for key, count in zip(keys.tolist(), counts.tolist())}


def _share(part: Array | float, whole: Array | float) -> Array:
    return np.asarray(part / np.where(np.asarray(whole) > 0, whole, np.nan))
