"""Kriging of the units' indicators, on position, on what the ground looks like, or on both."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, product

_CHUNK_VALUES = 2**17  # stays in the processor's cache
_FARTHEST = 30.0  # beyond it lie denormal numbers, which make arithmetic crawl
_MOST_FOR_GRAIN = 300
_STRETCHES, _DIRECTIONS = (1.7, 3.0), 8
_GRAIN_NUGGET, _GRAIN_RANGE = 0.02, 0.5


@dataclass(frozen=True)
class Kriging:
    """Takes (features, pixels) to a score for each unit, which is near 1 at its own labels."""

    _metric: Array  # takes features to a space in which likeness is exp(-distance)
    _origin: Array
    _labels: Array  # (dimensions + 2, labels): one product with it gives squared distances
    _weights: Array  # (units, labels)

    def __call__(self, features: Array) -> Array:
        points = product(self._metric, features - self._origin[:, None]).astype(np.float32)
        lifted = np.column_stack([points.T, np.ones(points.shape[1], np.float32), _squares(points)])
        scores = np.empty((len(lifted), len(self._weights)), np.float32)
        step = max(_CHUNK_VALUES // self._labels.shape[1], 1)
        for start in range(0, len(lifted), step):
            likeness = _likeness(product(lifted[start : start + step], self._labels))
            scores[start : start + step] = product(likeness, self._weights.T)
        return scores.T


def fit_kriging(
    features: Array, metric: Array, units: Array, count: int, nuggets: Array | float
) -> Kriging:
    """`units` count from 0 to `count`. A label with a larger nugget is followed less closely."""
    from scipy.linalg import cho_factor, cho_solve

    origin = features.mean(axis=1, dtype=float)
    points = product(metric, features - origin[:, None])
    labels = np.vstack([-2 * points, _squares(points), np.ones(len(units))])
    likeness = _likeness(product(np.column_stack([points.T, labels[-1], labels[-2]]), labels))
    likeness[np.diag_indices(len(units))] += nuggets
    factor = cho_factor(likeness.T, overwrite_a=True, check_finite=False)
    weights = cho_solve(factor, np.eye(count)[units], check_finite=False)
    return Kriging(metric, origin, labels.astype(np.float32), weights.T.astype(np.float32))


def spanning(metric: Array, features: Array) -> Array:
    """The metric, scaled so that two of these points typically lie 1 apart."""
    spread = np.sqrt(2 * product(metric, features.astype(float)).var(axis=1).sum())
    return np.asarray(metric / (spread or 1.0))


def grain_of(places: Array, units: Array) -> Array:
    """A metric for (2, labels) places, in which distances along the units' strike count less.

    It is the stretch under which the labels are likeliest. The first few hundred decide.
    """
    from scipy.linalg import cholesky, solve_triangular
    from scipy.spatial.distance import cdist

    round_metric = spanning(np.eye(2), places)
    places, units = round_metric @ places[:, :_MOST_FOR_GRAIN], units[:_MOST_FOR_GRAIN]
    indicators = (units[:, None] == np.unique(units)).astype(float)
    indicators -= indicators.mean(axis=0)

    def surprise(tried: tuple[float, float]) -> float:
        points = (_stretched(*tried) @ places).T / _GRAIN_RANGE
        likeness = np.exp(-cdist(points, points)) + _GRAIN_NUGGET * np.eye(len(points))
        root = cholesky(likeness, lower=True, check_finite=False)
        misfit = np.square(solve_triangular(root, indicators, lower=True)).sum() + 1e-12
        # A stretch must earn its keep.
        price = np.log(np.diag(root)).sum() + np.log(tried[0])
        return float(len(points) * np.log(misfit) + 2 * price)

    angles = np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS
    angle = min(((_STRETCHES[0], angle) for angle in angles), key=surprise)[1]
    best = min(((stretch, angle) for stretch in (1.0, *_STRETCHES)), key=surprise)
    return np.asarray(_stretched(*best) @ round_metric)


def _stretched(stretch: float, angle: float) -> Array:
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return np.asarray(turn * np.array([[stretch**-0.5], [stretch**0.5]]))


def _squares(points: Array) -> Array:
    return np.asarray(np.einsum("dp,dp->p", points, points))


def _likeness(squared_distances: Array) -> Array:
    """In place."""
    values = np.sqrt(np.abs(squared_distances, out=squared_distances), out=squared_distances)
    if values.max() > _FARTHEST:
        np.minimum(values, _FARTHEST, out=values)
    return np.asarray(np.exp(np.negative(values, out=values), out=values))
