"""Closing the gaps in a broken dyke or bed, so that its pieces are not taken for specks."""

from __future__ import annotations

import numpy as np

from ..arrays import Array

_WIDEST_GAP, _FEWEST_PIXELS = 2, 3
# Variances of a piece's pixels: the most across it, and how many times that it has along it.
_THIN, _SLENDER = 0.3, 6


def bridged(classes: Array, labels: Array, small: Array) -> Array:
    """With each small, thin patch carried on to more of its unit that lies just ahead of it.

    `labels` has each pixel's patch, and `small` is true for the patches that would be lost.
    """
    small = small & (np.bincount(labels.reshape(-1)) >= _FEWEST_PIXELS)
    places = np.array(np.nonzero(small[labels] & (classes > 0)))
    if not places.size:
        return classes
    ends, headings = _ends(places, np.unique(labels[tuple(places)], return_inverse=True)[1])
    # A step moves one pixel along the main axis, so a line of them is unbroken.
    ahead = (
        np.arange(1, _WIDEST_GAP + 2)[:, None] * (headings / np.abs(headings).max(axis=0))[:, None]
    )
    sideways = np.array([[0, 1], [1, 0]])[:, np.abs(headings).argmax(axis=0)]
    limits = np.array(classes.shape)[:, None] - 1
    unit, own = classes[tuple(ends)], labels[tuple(ends)]
    result, open_ends = classes.copy(), np.ones(len(unit), bool)
    for gap in range(1, _WIDEST_GAP + 1):
        for side in (0, -1, 1):
            met = (ends + np.rint(ahead[:, gap]).astype(int) + side * sideways).clip(0, limits)
            shares = np.arange(1, gap + 1)[:, None] / (gap + 1)
            between = tuple(np.rint(ends[:, None] + shares * (met - ends)[:, None]).astype(int))
            joins = open_ends & (classes[tuple(met)] == unit) & (labels[tuple(met)] != own)
            joins &= (classes[between] > 0).all(axis=0)
            result[between[0][:, joins], between[1][:, joins]] = unit[joins]
            open_ends &= ~joins
    return result


def _ends(places: Array, pieces: Array) -> tuple[Array, Array]:
    """Both end pixels of each thin piece, and the way that it heads there. Each is (2, ends)."""
    sizes = np.bincount(pieces)
    down, across = (own - (np.bincount(pieces, own) / sizes)[pieces] for own in places)
    tall, wide, slant = (
        np.bincount(pieces, own) / sizes for own in (down**2, across**2, down * across)
    )
    angles = np.arctan2(2 * slant, tall - wide) / 2
    lead = np.hypot(tall - wide, 2 * slant)
    width = (tall + wide - lead) / 2
    thin = (width <= _THIN) & (width + lead >= _SLENDER * width)
    axes = np.array([np.cos(angles), np.sin(angles)])
    order = np.lexsort((np.round(down * axes[0, pieces] + across * axes[1, pieces], 6), pieces))
    last = np.cumsum(sizes)[thin] - 1
    ends = order[np.concatenate([last, last - sizes[thin] + 1])]
    return places[:, ends], np.hstack([axes[:, thin], -axes[:, thin]])
