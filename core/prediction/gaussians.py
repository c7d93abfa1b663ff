"""Each unit as a normal distribution: the sources that look at one pixel at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, product
from ..unmixing.weighting import shrunk

# A unit's own covariance is trusted up to this share, and half as far at this many pixels.
_MOST_OWN_SHARE, _HALF_TRUST_PIXELS = 0.9, 10
# Beyond this many pixels a unit counts no more than another: small units matter as much.
_FULL_WEIGHT_PIXELS = 30
# Until the units show their own scatter, it is taken to be this share of the variance of all.
_ASSUMED_SCATTER = 0.1
_NEVER = -1e30


@dataclass(frozen=True)
class Gaussians:
    """Takes (layers, pixels) to each unit's probability, (units, pixels)."""

    _quadratic: Array | None  # for each product of two whitened layers
    _whitening: Array
    _origin: Array
    _linear: Array
    _constants: Array

    def __call__(self, pixels: Array) -> Array:
        white = product(self._whitening, pixels - self._origin[:, None])
        scores = product(self._linear, white)
        if self._quadratic is not None:
            scores += product(self._quadratic, _pair_products(white))
        scores += self._constants[:, None]
        return softmax(scores)


def softmax(scores: Array) -> Array:
    """Probabilities across the first axis, in place."""
    scores -= scores.max(axis=0)
    # Smaller numbers would be denormal, which makes all later arithmetic crawl.
    np.maximum(scores, -30, out=scores)
    np.exp(scores, out=scores)
    scores /= scores.sum(axis=0)
    return scores


def within_units(pixels: Array, units: Array, shrinkage: float) -> Array:
    """W that makes the scatter within units equal in all directions."""
    _, own, counts = np.unique(units, return_inverse=True, return_counts=True)
    means = np.array([np.bincount(own, layer) for layer in pixels]) / counts
    weights = np.minimum(counts - 1, _FULL_WEIGHT_PIXELS)
    offsets = (pixels - means[:, own]) * np.sqrt(weights / np.maximum(counts - 1, 1))[own]
    assumed = np.diag(_ASSUMED_SCATTER * pixels.var(axis=1, dtype=float) + 1e-6)
    pooled = (product(offsets, offsets.T) + 0.05 * assumed) / (weights.sum() + 0.05)
    pooled = shrunk(pooled, 4 * (len(units) - len(counts)), shrinkage)
    return np.asarray(np.linalg.inv(np.linalg.cholesky(pooled)))


def fit_gaussians(
    pixels: Array, units: Array, count: int, shrinkage: float, own_spread: bool = False
) -> Gaussians:
    """`units` count from 0 to `count`. Correlations are shrunk by at least `shrinkage`.

    With `own_spread` each unit has its own covariance.
    """
    pixels = pixels.astype(float)
    layers, origin = len(pixels), pixels.mean(axis=1)
    whitening = within_units(pixels, units, shrinkage)
    linear, constants = np.zeros((count, layers)), np.full(count, _NEVER)
    first, second = np.triu_indices(layers)
    quadratic = np.zeros((count, len(first)))
    for unit in np.unique(units):
        members = pixels[:, units == unit]
        centre, covariance = whitening @ (members.mean(axis=1) - origin), np.eye(layers)
        if own_spread:
            share = _MOST_OWN_SHARE * members.shape[1] / (members.shape[1] + _HALF_TRUST_PIXELS)
            own = shrunk(np.atleast_2d(np.cov(members, bias=True)), np.inf, shrinkage)
            covariance = share * whitening @ own @ whitening.T + (1 - share) * covariance
        inverse = np.linalg.inv(covariance)
        linear[unit] = inverse @ centre
        quadratic[unit] = -inverse[first, second] * np.where(first == second, 0.5, 1.0)
        constants[unit] = -(centre @ linear[unit] + np.linalg.slogdet(covariance)[1]) / 2
    first_order = (own.astype(np.float32) for own in (whitening, origin, linear, constants))
    return Gaussians(quadratic.astype(np.float32) if own_spread else None, *first_order)


def _pair_products(white: Array) -> Array:
    """In the order of `np.triu_indices`."""
    pairs = np.empty((len(white) * (len(white) + 1) // 2, white.shape[1]), white.dtype)
    start = 0
    for k, layer in enumerate(white):
        np.multiply(white[k:], layer, out=pairs[start : start + len(white) - k])
        start += len(white) - k
    return pairs
