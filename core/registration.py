"""How far one image lies from another, to a fraction of a pixel and across different bands."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Array, has_data
from .errors import InputError

_LEAST_COVER = 0.25
_LEAST_PEAK = 7.0  # deviations of the correlation surface; unrelated tiles reach about 5
_REFINEMENTS = 8
_EDGE = 4
_FEWEST_FOR_AFFINE = 8
_STRAY_BEYOND_PIXELS = 0.5

Transform = tuple[float, ...]  # GDAL's order: x0, dx/dx, dx/dy, y0, dy/dx, dy/dy


def coarse_shift(reference: Array, moving: Array) -> Array | None:
    """Whole columns and rows by which things lie further on in `moving`; None without a match.

    Edges are compared by their direction alone, since a contact that is dark to light in one band
    may be light to dark in another.
    """
    if min(has_data(reference).mean(), has_data(moving).mean()) < _LEAST_COVER:
        return None
    shape = np.array(reference.shape[1:])
    spectra = [np.fft.fft2(_edge_directions(_detail(tile))) for tile in (reference, moving)]
    surface = np.fft.ifft2(spectra[1] * spectra[0].conj()).real
    if surface.max() - surface.mean() <= _LEAST_PEAK * surface.std():
        return None
    peak = np.array(np.unravel_index(surface.argmax(), surface.shape))
    return np.asarray(((peak + shape // 2) % shape - shape // 2)[::-1])


def fine_shift(reference: Array, moving: Array) -> Array | None:
    """As `coarse_shift`, then moved until the match falls off alike on every side."""
    from scipy import ndimage

    start = coarse_shift(reference, moving)
    if start is None:
        return None
    known = has_data(reference) & ndimage.shift(has_data(moving), -start[::-1], order=0)
    inside = ndimage.minimum_filter(known, 2 * _EDGE + 1, mode="constant")
    if inside.mean() < _LEAST_COVER:
        return None
    wanted = np.where(inside, _edge_directions(_detail(reference)), 0)
    detail, shift = np.nan_to_num(_detail(moving)), start.astype(float)
    for _ in range(_REFINEMENTS):
        moved = _edge_directions(np.array([ndimage.shift(band, -shift[::-1]) for band in detail]))
        middle = np.vdot(wanted, moved).real
        before, after = (
            np.array([np.vdot(wanted, np.roll(moved, by, axis)).real for axis in (1, 0)])
            for by in (1, -1)
        )
        step = np.clip(
            (after - before) / 2 / np.maximum(2 * middle - after - before, 1e-9), -0.6, 0.6
        )
        shift += step
        if np.abs(step).max() < 0.005:
            break
    return shift if np.abs(shift - start).max() < 1.5 else None


def _edge_directions(detail: Array) -> Array:
    """As complex numbers at twice the angle, which makes opposite gradients equal."""
    down, across = np.gradient(detail, axis=(1, 2))
    doubled = np.nan_to_num(np.square(across + 1j * down).sum(axis=0))
    strength = np.abs(doubled)
    directions = doubled / (strength + 0.5 * np.median(strength) + 1e-12)
    return np.asarray(directions - directions.mean())


def _detail(tile: Array) -> Array:
    """Each band without its broad shapes or its finest noise, on a common scale."""
    from scipy.ndimage import gaussian_filter

    valid = has_data(tile)
    filled = np.where(valid, tile - tile[:, valid].mean(axis=1)[:, None, None], 0.0)
    fine, broad = (
        gaussian_filter(filled, (0, sigma, sigma)) / (gaussian_filter(valid * 1.0, sigma) + 1e-9)
        for sigma in (0.7, 2.5)
    )
    detail = fine - broad
    return np.where(valid, detail / (detail[:, valid].std(axis=1)[:, None, None] + 1e-30), np.nan)


def fit_affine(sources: Array, targets: Array) -> Transform:
    """Least squares, from points as x and y rows."""
    centre = sources.mean(axis=1, keepdims=True)
    sizes = np.linalg.svd(sources - centre, compute_uv=False)
    if sources.shape[1] < 3 or sizes[-1] <= 1e-4 * sizes[0]:
        raise InputError(
            "The control points lie on one line. Use three or more, spread over the image."
        )
    matrix = (targets - targets.mean(axis=1, keepdims=True)) @ np.linalg.pinv(sources - centre)
    matrix[np.abs(matrix) < 1e-9 * np.abs(matrix).max()] = 0.0  # rounding is no rotation
    origin = targets.mean(axis=1, keepdims=True) - matrix @ centre
    return tuple(np.hstack([origin, matrix]).reshape(-1).tolist())


def transformed(transform: Transform, points: Array) -> Array:
    """Points, as x and y rows, through a GDAL geotransform."""
    x, a, b, y, c, d = transform
    return np.array([x + a * points[0] + b * points[1], y + c * points[0] + d * points[1]])


def compose(outer: Transform, inner: Transform) -> Transform:
    """`inner`, then `outer`."""
    square = np.vstack([[1.0, 0.0, 0.0], np.reshape(inner, (2, 3))])
    return tuple((np.reshape(outer, (2, 3)) @ square).reshape(-1).tolist())


def translation(shift: Array) -> Transform:
    """The geotransform that moves points by x and y."""
    return (float(shift[0]), 1.0, 0.0, float(shift[1]), 0.0, 1.0)


@dataclass(frozen=True)
class Registration:
    """A fit to tie points, with its RMSE in their units and how many it kept."""

    transform: Transform  # from where things are to where they belong
    rmse: float
    points: int
    is_shift: bool


def fit_registration(found: Array, wanted: Array) -> Registration:
    """A shift, unless the tie points clearly ask for rotation or scale too. Strays are left out."""
    fits = [_robust(found, wanted, True)]
    if (
        found.shape[1] >= _FEWEST_FOR_AFFINE
        and np.linalg.matrix_rank(np.cov(np.round(wanted)), 4.0) == 2
    ):
        fits.append(_robust(found, wanted, False))
    errors = [np.median(np.hypot(*(transformed(fit.transform, found) - wanted))) for fit in fits]
    return fits[-1] if errors[-1] < min(0.5 * errors[0], errors[0] - 0.1) else fits[0]


def _robust(found: Array, wanted: Array, is_shift: bool) -> Registration:
    transform = translation(np.median(wanted - found, axis=1))
    for _ in range(4):
        errors = np.hypot(*(transformed(transform, found) - wanted))
        kept = errors <= max(2.5 * float(np.median(errors)), _STRAY_BEYOND_PIXELS)
        if is_shift or np.linalg.matrix_rank(np.cov(np.round(wanted[:, kept])), 4.0) < 2:
            transform = translation((wanted - found)[:, kept].mean(axis=1))
        else:
            transform = fit_affine(found[:, kept], wanted[:, kept])
    errors = np.hypot(*(transformed(transform, found) - wanted))[kept]
    return Registration(transform, float(np.sqrt(np.mean(errors**2))), len(errors), is_shift)
