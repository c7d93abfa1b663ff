"""Continuum removal, and the shape of the deepest absorption, for many pixels at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, as_pixels, has_data

FEATURE_NAMES = ("Position (nm)", "Depth", "Width (nm)", "Asymmetry")
_PIXELS_AT_ONCE = 20_000
_SHALLOWEST = 1e-6


def continuum_removed(
    wavelengths: Array, image: Array, intervals: Sequence[tuple[float, float]] = ()
) -> Array:
    """Each spectrum over its upper convex hull. The wavelengths may be in any order.

    Each of several ascending `intervals` gets a hull of its own.
    """
    if len(intervals) > 1:
        part_of = np.searchsorted([high for _, high in intervals[:-1]], wavelengths)
        removed = np.empty(image.shape, np.result_type(image.dtype, np.float32))
        for own in (part_of == part for part in np.unique(part_of)):
            removed[own] = continuum_removed(wavelengths[own], image[own])
        return removed
    bands = np.argsort(wavelengths, kind="stable").tolist()
    x = np.empty(len(bands), np.result_type(image.dtype, np.float32))
    x[bands] = _distinct(wavelengths[bands])
    y = np.ascontiguousarray(as_pixels(image), x.dtype)
    # Fresh memory costs as much as the sums do, so the slopes' array becomes the result.
    slopes, before = np.empty(y.shape, x.dtype), np.zeros(y.shape, np.min_scalar_type(len(x)))
    for start in range(0, y.shape[1], _PIXELS_AT_ONCE):
        part = slice(start, start + _PIXELS_AT_ONCE)
        possible, missing = _possible_corners(x, y[:, part], bands)
        _link_corners(x, y, bands, possible, start, before, slopes)
        _divide_by_hull(x, y[:, part], bands, before[:, part], slopes[:, part])
        slopes[:, start + missing] = np.nan
    return slopes.reshape(image.shape)


def _distinct(ascending: Array) -> Array:
    """Two detectors may share a wavelength, and a slope needs some run."""
    return np.asarray(
        ascending + 0.01 * np.concatenate([[0], np.cumsum(np.diff(ascending) < 0.01)])
    )


def _possible_corners(x: Array, y: Array, bands: list[int]) -> tuple[Array, Array]:
    """Seen from either end, a corner of the hull hides all that lies beyond it.

    Few bands pass both tests, and only those need a place in the chain. Also gives the pixels
    that lack a value.
    """
    possible, rise = np.ones(y.shape, bool), np.empty_like(y[0])
    for end, others in ((bands[0], bands[:0:-1]), (bands[-1], bands[:-1])):
        steepest = np.full_like(rise, -np.inf)
        for band in others:
            np.subtract(y[band], y[end], out=rise)
            rise *= 1 / abs(x[band] - x[end])
            possible[band] &= rise >= steepest
            np.maximum(steepest, rise, out=steepest)
    possible[bands[-1]] = True
    return possible, np.flatnonzero(np.isnan(steepest))


def _link_corners(
    x: Array, y: Array, bands: list[int], possible: Array, start: int, before: Array, slopes: Array
) -> None:
    """Andrew's monotone chain, with every pixel from `start` on taking each step together.

    Fills in, for each band, where the hull of the bands up to it comes from, and at what slope.
    """
    total, count = y.shape[1], possible.shape[1]
    y, before, slopes = (own.ravel()[start:] for own in (y, before, slopes))
    last = np.full(count, bands[0], np.intp)
    slopes[bands[0] * total :][:count] = np.inf
    for band in bands[1:]:
        own_y, own_before, own_slopes = (own[band * total :] for own in (y, before, slopes))
        pending = possible[band].nonzero()[0]
        corner, heights, runs = last.take(pending), own_y.take(pending), x[band] - x
        last[pending] = band
        while len(pending):
            at = corner * total + pending
            slope = (heights - y.take(at)) / runs.take(corner)
            own_before[pending], own_slopes[pending] = corner, slope
            again = (slope > slopes.take(at)).nonzero()[0]
            pending, heights = pending.take(again), heights.take(again)
            corner = before.take(at.take(again)).astype(np.intp)


def _divide_by_hull(x: Array, y: Array, bands: list[int], before: Array, slopes: Array) -> None:
    """Walks the hull back from its last corner, and overwrites each row of slopes once spent."""
    corner = np.full(y.shape[1], bands[-1], before.dtype)
    slope, height, place, hull = np.zeros((4, y.shape[1]), y.dtype)
    # A hull is lowest at one of its ends.
    dark = np.flatnonzero(np.minimum(y[bands[0]], y[bands[-1]]) <= 0)
    for band in reversed(bands):
        reached = (corner == band).nonzero()[0]
        height[reached], place[reached] = y[band].take(reached), x[band]
        if band != bands[0]:
            corner[reached], slope[reached] = before[band].take(reached), slopes[band].take(reached)
        np.subtract(x[band], place, out=hull)
        hull *= slope
        hull += height
        hull[dark[hull.take(dark) <= 0]] = np.nan
        np.divide(y[band], hull, out=slopes[band])


def deepest_feature(wavelengths: Array, removed: Array) -> Array:
    """The four `FEATURE_NAMES`, from continuum-removed spectra.

    Width is at half depth. Asymmetry is the area on the long-wave side less that on the short,
    over both. A spectrum with no absorption has a depth of 0, and NaN for the rest.
    """
    order = np.argsort(wavelengths, kind="stable")
    depths = as_pixels(removed)[order]
    np.subtract(1, depths, out=depths)
    known = has_data(depths)
    features = np.full((4, depths.shape[1]), np.nan)
    features[1, known] = 0.0
    found = np.flatnonzero(known & (depths[1:-1].max(axis=0, initial=0) > _SHALLOWEST))
    if len(found):
        features[:, found] = _measured(_distinct(wavelengths[order]), depths.T[found])
    return features.reshape(4, *removed.shape[1:])


def _measured(x: Array, depths: Array) -> Array:
    """From (pixels, bands), so that a walk along one spectrum stays in the cache."""
    pixel, deepest = np.arange(len(depths)), depths[:, 1:-1].argmax(axis=1) + 1
    x0, x1, x2 = (x[deepest + step] for step in (-1, 0, 1))
    d0, d1, d2 = (depths[pixel, deepest + step].astype(float) for step in (-1, 0, 1))
    rise, fall = (d1 - d0) / (x1 - x0), (d2 - d1) / (x2 - x1)
    curvature = np.minimum((fall - rise) / (x2 - x0), -1e-30)
    position = np.clip((x0 + x1) / 2 - rise / (2 * curvature), x0, x2)
    peak = d0 + (position - x0) * (rise + curvature * (position - x1))
    # Beside a gap in the bands, a parabola would soar.
    depth = np.minimum(peak, 1.25 * d1)
    before, after = np.arange(len(x)) < deepest[:, None], np.arange(len(x)) > deepest[:, None]

    def either_side(reached: Array) -> tuple[Array, Array]:
        """The nearest bands below and above the deepest at which this holds, or else the ends."""
        reached[:, [0, -1]] = True
        below = len(x) - 1 - (reached & before)[:, ::-1].argmax(axis=1)
        return below, (reached & after).argmax(axis=1)

    def crossing(outer: Array, inner: Array) -> Array:
        low, high = depths[pixel, outer], depths[pixel, inner]
        return np.asarray(
            x[outer] + (x[inner] - x[outer]) * (depth / 2 - low) / np.maximum(high - low, 1e-30)
        )

    below, above = either_side(depths <= (depth / 2).astype(depths.dtype)[:, None])
    width = crossing(above, above - 1) - crossing(below, below + 1)
    areas = np.zeros_like(depths)
    np.add(depths[:, 1:], depths[:, :-1], out=areas[:, 1:])
    areas *= (np.diff(x, prepend=x[0]) / 2).astype(areas.dtype)
    np.cumsum(areas, axis=1, out=areas)
    start, stop = (areas[pixel, shoulder] for shoulder in either_side(depths <= _SHALLOWEST))
    middle = areas[pixel, deepest] + (position - x1) * (d1 + depth) / 2
    return np.array(
        [position, depth, width, np.clip((stop + start - 2 * middle) / (stop - start), -1, 1)]
    )
