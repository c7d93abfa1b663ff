"""Splitting a unit's pixels into a few spectral kinds."""

from __future__ import annotations

import numpy as np

from ..arrays import Array

_ROUNDS = 25
_FEWEST_PER_CLUSTER = 5


def cluster_labels(pixels: Array, count: int) -> Array:
    """K-means labels from 0, largest cluster first. Too few pixels give fewer clusters.

    It starts from equal slices along the main axis, so it needs no random numbers.
    """
    total = pixels.shape[1]
    count = max(1, min(count, total // _FEWEST_PER_CLUSTER))
    if count == 1:
        return np.zeros(total, dtype=np.intp)
    centred = pixels - pixels.mean(axis=1, keepdims=True)
    along = np.linalg.eigh(centred @ centred.T)[1][:, -1] @ centred
    along *= 1 if np.sum(along**3) >= 0 else -1
    labels = np.searchsorted(np.quantile(along, np.arange(1, count) / count), along)
    for _ in range(_ROUNDS):
        centres = np.stack([centred[:, labels == k].mean(axis=1) for k in np.unique(labels)])
        nearest = (centres @ centred - np.square(centres).sum(axis=1)[:, None] / 2).argmax(axis=0)
        if np.array_equal(nearest, labels):
            break
        labels = nearest
    _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    return np.asarray(np.argsort(np.argsort(-sizes, kind="stable"))[labels])
