"""Layers have holes, so each common set of layers gets a model of its own."""

from __future__ import annotations

import numpy as np

from ..arrays import Array

_MOST_SETS = 4
_LEAST_SHARE_OF_GROUND = 0.01
_LEAST_SHARE_OF_LABELS, _FEWEST_LABELS = 0.15, 10
# Filling in a layer that a model needs is this many times worse than leaving one unused, and the
# image is worth this many layers of evidence.
_FILLING_COST, _IMAGE_WORTH = 3.0, 3.0


def layer_sets(on_ground: Array, at_labels: Array, spectral: int) -> list[Array]:
    """The commonest first. Both are (layers, pixels), and true where there is a value."""
    patterns, counts = np.unique(on_ground, axis=1, return_counts=True)
    total = at_labels.shape[1]
    enough = max(_LEAST_SHARE_OF_LABELS * total, min(_FEWEST_LABELS, total / 2))
    shares: dict[tuple[bool, ...], float] = {}
    for used, count in zip(patterns.T, counts):
        while np.count_nonzero(at_labels[used].all(axis=0)) < enough:
            rarest = np.where(used, at_labels.sum(axis=1), np.inf).argmin()
            used[slice(spectral) if rarest < spectral else rarest] = False
        key = tuple(used.tolist())
        shares[key] = shares.get(key, 0.0) + count / counts.sum()
    ranked = sorted(shares, key=lambda key: -shares[key])[:_MOST_SETS]
    return [
        np.array(key) for key in ranked if key is ranked[0] or shares[key] >= _LEAST_SHARE_OF_GROUND
    ]


def best_sets(present: Array, sets: list[Array], spectral: int) -> Array:
    """For (layers, pixels), the index of the set that suits each pixel's holes best."""
    worth = np.ones(len(present), np.float32)
    worth[:spectral] = _IMAGE_WORTH / max(spectral, 1)
    # Each layer that a pixel has lowers the cost of a set that uses it, and raises the others'.
    changes = np.where(sets, -_FILLING_COST, 1.0).astype(np.float32) * worth
    costs = changes @ present.astype(np.float32) + _FILLING_COST * (np.array(sets) @ worth)[:, None]
    return np.asarray(np.round(costs, 3).argmin(axis=0))
