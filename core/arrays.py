"""Array types and the few operations that every part of the core needs."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_TILE_ROWS, _SMALL_MATRIX = 256, 2000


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


def tiled_product(tall: Array, matrix: Array, out: Array | None = None) -> Array:
    """``tall @ matrix`` for a narrow matrix. BLAS is twice as fast on small pieces."""
    out = np.empty((len(tall), matrix.shape[1])) if out is None else out
    whole = len(tall) // _TILE_ROWS * _TILE_ROWS if matrix.size <= _SMALL_MATRIX else 0
    tiles = (whole // _TILE_ROWS, _TILE_ROWS)
    np.matmul(
        tall[:whole].reshape(*tiles, tall.shape[1]),
        matrix,
        out=out[:whole].reshape(*tiles, out.shape[1]),
    )
    np.matmul(tall[whole:], matrix, out=out[whole:])
    return out
