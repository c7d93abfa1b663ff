"""Reflectance from reference panels: white and dark frames, and the empirical line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError, listing

# The top counts of 8- to 16-bit cameras, also where 12 or 14 bits are shifted up to fill 16.
_TOP_COUNTS = (255, 1023, 4095, 16383, 32767, 65520, 65532, 65535)
_DEAD_BELOW = 0.2  # of what its neighbours see
_NEIGHBOURS = 15


@dataclass(frozen=True)
class ColumnSums:
    """Of a reference frame, for each band and detector column. Add two to get those of both."""

    sums: Array
    counts: Array
    highest: Array

    @classmethod
    def of(cls, block: Array, first: int, width: int) -> ColumnSums:
        """Of a block that starts at column `first` of a frame `width` wide."""
        tables = np.zeros((3, len(block), width))
        part = tables[:, :, first : first + block.shape[2]]
        part[0], part[1] = np.nansum(block, axis=1, dtype=float), np.isfinite(block).sum(axis=1)
        part[2] = np.fmax.reduce(block, axis=1, initial=0)
        return cls(*tables)

    def __add__(self, other: ColumnSums) -> ColumnSums:
        return ColumnSums(
            self.sums + other.sums,
            self.counts + other.counts,
            np.maximum(self.highest, other.highest),
        )

    @property
    def mean(self) -> Array:
        """(bands, columns), with NaN for a detector that has no value."""
        return np.asarray(self.sums / np.where(self.counts > 0, self.counts, np.nan))


def saturation_level(highest: float) -> float:
    """The highest count seen, if that is the top of some camera's scale; else infinity."""
    return highest if highest in _TOP_COUNTS else np.inf


@dataclass(frozen=True)
class FlatField:
    """Each detector's dark level and gain. Make one with `fit_flat_field`."""

    gains: Array  # (bands, columns); NaN for a detector that is masked
    darks: Array
    saturation: float
    dead: int
    saturated: int

    def apply(self, block: Array, first: int) -> Array:
        """Counts to reflectance, in place, for a block that starts at column `first`."""
        columns = slice(first, first + block.shape[2])
        block[block >= self.saturation] = np.nan
        block -= self.darks[:, None, columns]
        block *= self.gains[:, None, columns]
        return block


def fit_flat_field(
    white: ColumnSums, dark: ColumnSums | None, panel: Array, saturation: float
) -> FlatField:
    """`panel` is the white panel's reflectance in each band."""
    from scipy.ndimage import median_filter

    darks = np.zeros_like(white.sums) if dark is None else dark.mean
    signal = np.nan_to_num(white.mean - darks)
    if np.mean(signal > 0) < 0.5:
        raise InputError(
            "The white reference is no brighter than the dark one. Check that they are not swapped."
        )
    saturated = white.highest >= saturation
    dead = ~saturated & (
        signal
        <= np.maximum(_DEAD_BELOW * median_filter(signal, (1, _NEIGHBOURS), mode="mirror"), 0)
    )
    gains = panel[:, None] / np.where(dead | saturated, np.nan, signal)
    if np.isnan(gains).all():
        raise InputError(
            "The white reference is saturated everywhere. Take it again with a shorter exposure."
        )
    return FlatField(
        gains.astype(np.float32),
        darks.astype(np.float32),
        saturation,
        int(dead.sum()),
        int(saturated.sum()),
    )


def saturated_targets(targets: Sequence[Array], level: float | None) -> Array:
    """(targets, bands): true where a target's (bands, pixels) reach the top of the scale."""
    highest = np.array([pixels.max(axis=1) for pixels in targets])
    top = level or saturation_level(float(highest.max()))
    clipped = np.array([(pixels >= top).mean(axis=1) > 0.01 for pixels in targets])
    if level is None and len(targets) > 1:
        # A plateau at any level gives a camera away too, where the other targets show noise.
        flat = np.array([(pixels == highest.max()).mean(axis=1) for pixels in targets])
        noisy = np.array(
            [(pixels == own[:, None]).mean(axis=1) < 0.25 for pixels, own in zip(targets, highest)]
        )
        clipped |= (flat >= 0.5) & (noisy.mean(axis=0) >= 0.5)
    return clipped


@dataclass(frozen=True)
class EmpiricalLine:
    """``reflectance = gain * value + offset`` for each band; NaN for one with no usable target."""

    gains: Array
    offsets: Array
    r_squared: Array  # NaN with fewer than three targets, which any line fits
    targets: Array


def fit_empirical_line(measured: Array, known: Array, names: Sequence[str]) -> EmpiricalLine:
    """Both are (targets, bands), NaN where a target is left out. One target fixes the gain only."""
    used = np.isfinite(measured) & np.isfinite(known)
    count = used.sum(axis=0)
    x, y = np.where(used, measured, 0.0), np.where(used, known, 0.0)
    mean_x, mean_y = (
        np.where(count > 1, own.sum(axis=0) / np.maximum(count, 1), 0.0) for own in (x, y)
    )
    x, y = (x - mean_x) * used, (y - mean_y) * used
    xx, xy, yy = ((a * b).sum(axis=0) for a, b in ((x, x), (x, y), (y, y)))
    gains = np.where(xy > 0, xy / np.where(xx > 0, xx, np.nan), np.nan)
    if np.isnan(gains).mean() > 0.5:
        raise InputError(
            f"In most bands no line can be fitted to the targets ({listing(names)}). Check that "
            "brighter targets have the higher reflectance, and that some are not saturated."
        )
    r_squared = np.where(count > 2, gains * xy / np.where(yy > 0, yy, np.nan), np.nan)
    return EmpiricalLine(gains, mean_y - gains * mean_x, r_squared, count)
