"""Array types and the few operations that every part of the core needs."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from .errors import InputError

if TYPE_CHECKING:
    Array = np.ndarray[Any, np.dtype[Any]]
else:
    Array = np.ndarray  # numpy 1.20 cannot subscript it

_TILE_ROWS, _SMALL_MATRIX = 256, 2000
# Multiplications. scipy's BLAS keeps other threads waiting, so small products stay with numpy.
_LARGE_PRODUCT = 20_000


def as_values(given: Any, what: str = "The image") -> Array:
    """An array of numbers from any array or nested list, with NaN for what is masked or None."""
    if type(given) is np.ndarray and given.dtype.kind in "fiu" and given.ndim:
        return given
    message = f"{what} must be an array of numbers, or lists of them that are equally long."
    try:
        nested = isinstance(given, (list, tuple)) and len(given) and np.ndim(given[0])
        # numpy would drop the masks of arrays that lie deep in a list.
        values = np.ma.asarray(np.stack([as_values(part) for part in given]) if nested else given)
        exact = values.dtype.kind in "fiu" and np.can_cast(values.dtype, np.float32)
        if values.ndim and values.dtype.kind in "fiubO":
            return np.asarray(values.astype(np.float32 if exact else float).filled(np.nan))
    except (TypeError, ValueError):
        raise InputError(message) from None
    raise InputError(message)


def as_pixels(image: Array) -> Array:
    """An image of any shape as (bands, pixels)."""
    return image.reshape(image.shape[0], -1)


def has_data(image: Array) -> Array:
    """True where every band has a value."""
    return np.asarray(np.isfinite(image).all(axis=0))


def valid_pixels(image: Array) -> Array:
    """The pixels that have a value in every band, as (bands, pixels)."""
    pixels = as_pixels(image)
    valid = has_data(pixels)
    return pixels if valid.all() else pixels.compress(valid, axis=1)


def trimmed(values: Array, margin: int) -> Array:
    """Without a margin around its last two axes."""
    return values[..., margin : -margin or None, margin : -margin or None]


def per_band(values: Any, image: Array) -> Array:
    """One value per band, shaped and typed to broadcast against the image."""
    return np.asarray(values, dtype=image.dtype).reshape((-1,) + (1,) * (image.ndim - 1))


def scramble(positions: Array) -> Array:
    """A fixed pseudo-random key per integer (the SplitMix64 finaliser).

    Sampling by the key of a pixel's position gives the same sample however the image is cut up.
    """
    key = positions.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(key ^ (key >> np.uint64(31)))


def rescaled(image: Array, gains: Any, offsets: Any) -> Array:
    """``gain * value + offset`` for each band, in place."""
    image *= per_band(gains, image)
    image += per_band(offsets, image)
    return image


@cache
def _fortran_product(kind: str = "d") -> Callable[..., Any] | None:
    """scipy's way to the BLAS, where numpy's own leads to GSL's plain loops.

    On Linux, QGIS loads GSL first, and it has the C names of the BLAS but not the Fortran ones.
    It skips a factor of zero, so it alone makes 0 of 0 times NaN.
    """
    with np.errstate(invalid="ignore"):
        if np.isnan(np.zeros((9, 9)) @ np.full((9, 9), np.nan)).all():
            return None
    try:
        from scipy.linalg.blas import get_blas_funcs
    except ImportError:
        return None
    return get_blas_funcs("gemm", dtype=kind)


def product(left: Array, right: Array, out: Array | None = None) -> Array:
    """``left @ right`` for two matrices, through the fastest BLAS at hand. Use it on large ones.

    `out` must be contiguous, and of the result's type.
    """
    kind = np.result_type(left, right).char
    large = left.size * right.shape[1] >= _LARGE_PRODUCT and kind in "fd"
    gemm = _fortran_product(kind) if large else None
    if gemm is None:
        return np.asarray(np.matmul(left, right, out=out))
    # Fortran's order is the transpose of numpy's, so nothing is copied.
    turn_a, turn_b = right.flags.f_contiguous, left.flags.f_contiguous
    a, b = right if turn_a else right.T, left if turn_b else left.T
    out = np.empty((len(left), right.shape[1]), kind) if out is None else out
    gemm(1.0, a, b, 0.0, out.T, turn_a, turn_b, True)
    return out


def subtract_product(values: Array, left: Array, right: Array) -> None:
    """``values -= left @ right``, with no array in between where the BLAS allows."""
    plain = values.flags.c_contiguous and values.dtype == left.dtype == right.dtype == float
    gemm = _fortran_product() if plain and values.size * len(right) >= _LARGE_PRODUCT else None
    if gemm is None:
        values -= product(left, right)
    else:
        gemm(-1.0, right, left, 1.0, values.T, True, True, True)


def products_by_key(batches: Array, matrices: Array, keys: Array, out: Array) -> Array:
    """Each batch of rows times the matrix of its key, in float64. Equal keys stand together."""
    starts = np.flatnonzero(keys[1:] != keys[:-1]) + 1
    large = batches.size * matrices.shape[2] >= _LARGE_PRODUCT * (len(starts) + 1)
    gemm = _fortran_product() if large else None
    if gemm is None:
        return np.asarray(np.matmul(batches, matrices.take(keys, axis=0), out=out))
    rows, answers = (each.reshape(-1, each.shape[2]).T for each in (batches, out))
    firsts = np.append(0, starts)
    edges = [*(firsts * batches.shape[1]).tolist(), rows.shape[1]]
    for key, first, stop in zip(keys[firsts].tolist(), edges, edges[1:]):
        gemm(1.0, matrices[key].T, rows[:, first:stop], 0.0, answers[:, first:stop], 0, 0, True)
    return out


def tiled_product(tall: Array, matrix: Array, out: Array | None = None) -> Array:
    """``tall @ matrix`` for a narrow matrix. BLAS is twice as fast on small pieces."""
    out = np.empty((len(tall), matrix.shape[1])) if out is None else out
    if tall.size * matrix.shape[1] >= _LARGE_PRODUCT and _fortran_product() is not None:
        return product(tall.astype(float, copy=False), matrix, out)
    whole = len(tall) // _TILE_ROWS * _TILE_ROWS if matrix.size <= _SMALL_MATRIX else 0
    tiles = (whole // _TILE_ROWS, _TILE_ROWS)
    np.matmul(
        tall[:whole].reshape(*tiles, tall.shape[1]),
        matrix,
        out=out[:whole].reshape(*tiles, out.shape[1]),
    )
    np.matmul(tall[whole:], matrix, out=out[whole:])
    return out
