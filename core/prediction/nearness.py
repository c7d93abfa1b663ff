"""How near each unit's labels are, against the nearest label of all."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array

_FARTHEST = 4.0  # times the distance to the nearest label


@dataclass(frozen=True)
class Nearness:
    """Takes (2, pixels) places to 1 for the nearest unit, and less for the others."""

    _all: Any  # k-d trees
    _each: dict[int, Any]
    _count: int

    def __call__(self, places: Array) -> Array:
        points = np.ascontiguousarray(places.T)
        nearest = self._all.query(points)[0] + 1
        scores = np.zeros((self._count, len(points)), np.float32)
        low, high = points.min(axis=0), points.max(axis=0)
        reach = _FARTHEST * nearest.max()
        for unit, tree in self._each.items():
            if tree.query((low + high) / 2)[0] < reach + np.hypot(*(high - low)) / 2:
                own = tree.query(points, distance_upper_bound=reach)[0] + 1
                scores[unit] = np.maximum(np.square(nearest / own) - _FARTHEST**-2, 0)
        return scores


def fit_nearness(places: Array, units: Array, count: int) -> Nearness:
    """From (2, labels) places. `units` count from 0 to `count`."""
    from scipy.spatial import cKDTree

    each = {unit: cKDTree(places.T[units == unit]) for unit in np.unique(units).tolist()}
    return Nearness(cKDTree(places.T), each, count)
