"""Each unit as a normal distribution: the sources that look at one pixel at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, product
from ..statistics.quadratic import Quadratics, whitened
from ..unmixing.weighting import shrunk

# A unit's own covariance is trusted up to this share, and half as far at this many pixels.
_MOST_OWN_SHARE, _HALF_TRUST_PIXELS = 0.9, 3
# With its own covariance a unit gets Student's tails, since its other outcrops differ from these.
_TAILS = 8
# Beyond this many pixels a unit counts no more than another: small units matter as much.
_FULL_WEIGHT_PIXELS = 30
# Until the units show their own scatter, it is taken to be this share of the variance of all.
_ASSUMED_SCATTER = 0.1


@dataclass(frozen=True)
class Gaussians:
    """Takes (layers, pixels) to each unit's probability, (units, pixels)."""

    _whitening: Array
    _origin: Array
    _centres: Array
    _own: Quadratics | None  # None where the units share one covariance
    _priors: Array  # logarithms, less half that of each determinant

    def __call__(self, pixels: Array, odds: Array | None = None) -> Array:
        """`odds` are logarithms from other evidence, (units, pixels)."""
        white = product(self._whitening, pixels - self._origin[:, None])
        if self._own is None:
            scores = product(self._centres, white)
            scores -= np.square(self._centres).sum(axis=1, keepdims=True) / 2
        else:
            scores = self._own(white)
            np.log(np.maximum(scores, 0, out=scores) + _TAILS, out=scores)
            scores *= -(_TAILS + len(white)) / 2
        scores += self._priors[:, None]
        if odds is not None:
            scores += odds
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
    centres, covariances = np.zeros((count, layers)), np.tile(np.eye(layers), (count, 1, 1))
    for unit in np.unique(units):
        members = pixels[:, units == unit]
        centres[unit] = whitening @ (members.mean(axis=1) - origin)
        if own_spread:
            share = _MOST_OWN_SHARE * members.shape[1] / (members.shape[1] + _HALF_TRUST_PIXELS)
            own = shrunk(np.atleast_2d(np.cov(members, bias=True)), np.inf, shrinkage)
            covariances[unit] += share * (whitening @ own @ whitening.T - np.eye(layers))
    transforms, moved, volumes = whitened(centres, covariances)
    return Gaussians(
        whitening.astype(np.float32),
        origin.astype(np.float32),
        centres.astype(np.float32),
        Quadratics.of_whitened(transforms, moved, np.zeros(count)) if own_spread else None,
        np.where(np.bincount(units, minlength=count), -volumes / 2, -np.inf).astype(np.float32),
    )
