"""Per-band figures of a result, added up block by block."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, as_pixels, valid_pixels

# Twenty bins from 0 to 1, after one for values below and before one for values above.
HISTOGRAM_BINS = 22
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Mean:
    """Of the values that are not NaN."""

    total: float
    count: int

    @classmethod
    def of(cls, values: Array) -> Mean:
        """Of an array of any shape."""
        known = values[np.isfinite(values)]
        return cls(float(known.sum(dtype=float)), known.size)

    def __add__(self, other: Mean) -> Mean:
        return Mean(self.total + other.total, self.count + other.count)

    @property
    def value(self) -> float:
        """NaN where there were no values."""
        return self.total / self.count if self.count else float("nan")


@dataclass(frozen=True)
class FractionSummary:
    """The sums, range and histogram of each band of fractions."""

    sums: Array
    squares: Array
    minimum: Array
    maximum: Array
    histograms: Array
    dominant: Array  # pixels in which each unit prevails

    @classmethod
    def of(cls, fractions: Array, dominant: Array) -> FractionSummary:
        """Of one block of fractions, and its map of dominant units."""
        pixels = valid_pixels(fractions)
        (count, total), inner = pixels.shape, HISTOGRAM_BINS - 2
        # Among many units most fractions are zero, and those need only be counted.
        places = np.flatnonzero(pixels != 0)
        values, edges = pixels.take(places), np.searchsorted(places, np.arange(count + 1) * total)
        scale = inner / (1 + 2 * _ROUNDING)
        bins = np.clip(values * scale + (1 + _ROUNDING * scale), 0, inner + 1).astype(np.intp)
        histograms = np.array(
            [np.bincount(band, minlength=HISTOGRAM_BINS) for band in np.split(bins, edges[1:-1])]
        )
        histograms[:, 1] += total - np.diff(edges)
        bands = np.split(values.astype(float), edges[1:-1])
        return cls(
            np.array([band.sum() for band in bands]),
            np.array([np.einsum("p,p->", band, band) for band in bands]),
            pixels.min(axis=1, initial=np.inf),
            pixels.max(axis=1, initial=-np.inf),
            histograms,
            np.bincount(dominant.reshape(-1), minlength=len(pixels) + 1)[1:],
        )

    def __add__(self, other: FractionSummary) -> FractionSummary:
        return FractionSummary(
            self.sums + other.sums,
            self.squares + other.squares,
            np.minimum(self.minimum, other.minimum),
            np.maximum(self.maximum, other.maximum),
            self.histograms + other.histograms,
            self.dominant + other.dominant,
        )

    @property
    def count(self) -> int:
        """The pixels that have fractions."""
        return int(self.histograms[0].sum())

    @property
    def mean(self) -> Array:
        """Each band's mean fraction."""
        return np.asarray(self.sums / max(self.count, 1))

    @property
    def deviation(self) -> Array:
        """Each band's standard deviation."""
        return np.asarray(np.sqrt(np.maximum(self.squares / max(self.count, 1) - self.mean**2, 0)))

    @property
    def outside(self) -> Array:
        """The share of pixels below 0 or above 1."""
        return np.asarray(self.histograms[:, [0, -1]].sum(axis=1) / max(self.count, 1))


def zone_totals(
    fractions: Array, zones: Array, count: int, threshold: float, areas: Array | None = None
) -> Array:
    """For zones 1 to `count`: pixels, then each band's sum, then its pixels above the threshold.

    Given a pixel's `areas` on each row, the last are areas, and the zone's own area follows them.
    """
    pixels = as_pixels(fractions)
    inside = np.flatnonzero((zones.reshape(-1) > 0) & np.isfinite(pixels).all(axis=0))
    pixels, zone = pixels.take(inside, axis=1), zones.reshape(-1)[inside].astype(np.intp) - 1
    rows = [None, *pixels, *(pixels > threshold)]
    if areas is not None:
        area = areas[inside // zones.shape[-1]]
        rows = [None, *pixels, *((pixels > threshold) * area), area]
    return np.array([np.bincount(zone, weights, count) for weights in rows], dtype=float)
