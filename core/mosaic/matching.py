"""A gain and an offset for each band of each image, under which all overlaps agree."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array

FEWEST_PIXELS = 12
_STARTS, _TRIAL_PIXELS, _MOST_BANDS = 40, 600, 12
_KEPT_SHARE = 0.45  # so that up to half of an overlap may have changed
_MAD_TO_DEVIATION, _OUTLIER = 1.4826, 3.0
# Below this correlation over the better half of an overlap, its pixels say nothing of each other.
_RELATED = 0.85
_STRETCH = 100  # pixels over which a step is averaged


class Spread(NamedTuple):
    """Of one image in one overlap, by band."""

    centre: Array
    deviation: Array

    @classmethod
    def of(cls, pixels: Array) -> Spread:
        """The mean and the standard deviation."""
        return cls(pixels.mean(axis=1), pixels.std(axis=1))

    @classmethod
    def robust(cls, pixels: Array) -> Spread:
        """From the quartiles."""
        low, middle, high = np.quantile(pixels, [0.25, 0.5, 0.75], axis=1)
        return cls(middle, np.where(high > low, (high - low) / 1.349, pixels.std(axis=1)))


@dataclass(frozen=True)
class Overlap:
    """How two images show the same ground. Make one with `fit_overlap`."""

    spreads: tuple[Spread, Spread]
    weight: Array  # by band
    unchanged: float  # the share of the pixels that the fit rests on; 0 if the ground has changed


def fit_overlap(one: Array, other: Array) -> Overlap:
    """From the same pixels of two images, as (bands, pixels), less cloud and changed fields.

    The two deviations give the gain. A regression would flatten the image with more noise.
    """
    one, other = one.astype(float), other.astype(float)
    some = np.unique(np.linspace(0, len(one) - 1, _MOST_BANDS).astype(int))
    kept = _unchanged(one[some], other[some])
    if kept is None:
        spreads = Spread.robust(one), Spread.robust(other)
        return Overlap(spreads, np.full(len(one), 0.01 * one.shape[1]), 0.0)
    one, other = one[:, kept], other[:, kept]
    weight = one.shape[1] / (1.001 - _correlation(one, other))
    return Overlap((Spread.of(one), Spread.of(other)), weight, float(kept.mean()))


def _unchanged(one: Array, other: Array) -> Array | None:
    """The pixels that lie on one line in every band. None where there is no such line."""
    whole = Spread.robust(one), Spread.robust(other)
    varied = (whole[0].deviation > 0) & (whole[1].deviation > 0)
    if not varied.any():
        return np.ones(one.shape[1], bool)
    one, other = one[varied], other[varied]
    random = np.random.default_rng(0)
    trial = random.permutation(one.shape[1])[:_TRIAL_PIXELS]
    x, y = one[:, trial], other[:, trial]
    starts = [np.arange(len(trial)), *random.integers(len(trial), size=(_STARTS, 3))]
    halves = [_closest_half(x, y, start) for start in starts]
    misfits = [np.log(1 + 1e-9 - _correlation(x[:, h], y[:, h])).mean() for h in halves]
    if min(misfits) > np.log(1 - _RELATED):
        return None
    kept = np.zeros(one.shape[1], bool)
    kept[trial[halves[int(np.argmin(misfits))]]] = True
    for _ in range(6):
        residuals = np.abs(_residuals(one, other, kept))
        # Whole numbers may agree exactly in most pixels, and differ by a rounding in the rest.
        scale = np.maximum(_MAD_TO_DEVIATION * np.median(residuals[:, kept], axis=1), 0.01)
        near = ((residuals / scale[:, None]) ** 2).mean(axis=0) < _OUTLIER**2
        kept = near if near.sum() > 2 else kept
    return kept


def _closest_half(one: Array, other: Array, kept: Array) -> Array:
    """Least trimmed squares: the pixels nearest the line through `kept`, and so on again."""
    count = max(int(_KEPT_SHARE * one.shape[1]), 6)
    for _ in range(4):
        kept = np.argsort((_residuals(one, other, kept) ** 2).sum(axis=0), kind="stable")[:count]
    return kept


def _residuals(one: Array, other: Array, kept: Array) -> Array:
    return np.asarray(_standard(one, kept) - _standard(other, kept))


def _standard(pixels: Array, kept: Array | None = None) -> Array:
    centre, deviation = Spread.of(pixels if kept is None else pixels[:, kept])
    return np.asarray((pixels - centre[:, None]) / np.where(deviation > 0, deviation, 1)[:, None])


def _correlation(one: Array, other: Array) -> Array:
    return np.asarray(np.minimum((_standard(one) * _standard(other)).mean(axis=1), 1))


@dataclass(frozen=True)
class Matching:
    """``gain * value + offset``, as (images, bands). Make one with `fit_matching`."""

    gains: Array
    offsets: Array
    anchors: list[int]  # for each image, the one that it was matched to, which stays as it is


def fit_matching(overlaps: Mapping[tuple[int, int], Overlap], images: int, bands: int) -> Matching:
    """All overlaps together, by weighted least squares. They are keyed by their two images."""
    anchors = list(range(images))
    for pair in overlaps:
        low, high = sorted(anchors[k] for k in pair)
        anchors = [low if anchor == high else anchor for anchor in anchors]
    if not overlaps:
        return Matching(np.ones((images, bands)), np.zeros((images, bands)), anchors)
    ends = np.array(list(overlaps)).T
    # Both as (2, overlaps, bands).
    centres, deviations = np.array([one.spreads for one in overlaps.values()]).transpose(2, 1, 0, 3)
    weights = np.array([one.weight for one in overlaps.values()])
    # Even ground says nothing of the gain.
    varied = (deviations > 1e-9 * np.abs(centres)).all(axis=0)
    logs = np.log(np.where(varied, deviations, 1))
    gains = np.exp(_levels(ends, logs[1] - logs[0], np.where(varied, weights, 1e-3), anchors))
    centres = centres * gains[ends]
    return Matching(gains, _levels(ends, centres[1] - centres[0], weights, anchors), anchors)


def _levels(ends: Array, steps: Array, weights: Array, anchors: list[int]) -> Array:
    """Values by image and band, such that each overlap's first exceeds its second by its step."""
    count = len(anchors)
    free = np.flatnonzero(np.array(anchors) != np.arange(count))
    signs = (np.eye(count)[ends[0]] - np.eye(count)[ends[1]])[:, free]
    levels = np.zeros((count, steps.shape[1]))
    for band, (step, weight) in enumerate(zip(steps.T, weights.T)):
        weighted = signs.T * weight
        levels[free, band] = np.linalg.solve(weighted @ signs, weighted @ step)
    return levels


def step_between(one: Array, other: Array) -> Array:
    """By band, how far two images typically differ over a stretch of neighbouring pixels."""
    length = min(_STRETCH, one.shape[1])
    differences = (one - other)[:, : one.shape[1] // length * length]
    stretches = np.median(differences.reshape(len(one), -1, length), axis=2)
    return np.asarray(np.median(np.abs(stretches), axis=1))
