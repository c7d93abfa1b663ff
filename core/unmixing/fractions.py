"""What is derived from fractions: sums per unit, the dominant unit, and the misfit."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, as_pixels, has_data, per_band, product


def sum_by_unit(fractions: Array, unit_of: Array) -> Array:
    """One band per unit, from one band per spectrum. `unit_of` counts from 0."""
    if np.array_equal(unit_of, np.arange(len(fractions))):
        return fractions
    return np.stack([fractions[unit_of == unit].sum(axis=0) for unit in range(unit_of.max() + 1)])


def dominant(fractions: Array) -> Array:
    """k where band k is largest; 0 where there is no data or no band is above zero."""
    best = np.zeros(fractions.shape[1:], fractions.dtype)
    classes = np.zeros(fractions.shape[1:], np.uint16)
    # Band by band, because argmax across the first axis copies the whole block.
    for number, band in enumerate(fractions, start=1):
        np.maximum(classes, (band > best) * np.uint16(number), out=classes)
        np.fmax(best, band, out=best)
    classes *= has_data(fractions)
    return classes


def residuals_of(
    image: Array, endmembers: Array, fractions: Array, free_brightness: bool = False
) -> Array:
    """Image minus mixture. With `free_brightness` each mixture is first scaled to fit its pixel."""
    pixels = as_pixels(image).astype(float)
    mixture = product(endmembers.T, as_pixels(fractions))
    if free_brightness:
        energy = np.square(mixture).sum(axis=0)
        mixture *= (pixels * mixture).sum(axis=0) / np.where(energy > 0, energy, np.nan)
    return np.asarray(pixels - mixture).reshape(image.shape)


def root_mean_square(residuals: Array, scales: Array | None = None) -> Array:
    """Over the bands, for each pixel. `scales` has a factor for each band."""
    if scales is not None:
        residuals = residuals * per_band(scales, residuals)
    return np.asarray(np.sqrt(np.einsum("b...,b...->...", residuals, residuals) / len(residuals)))
