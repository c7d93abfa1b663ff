"""Count, range, mean and covariance that add up block by block."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, product, valid_pixels


@dataclass(frozen=True)
class Moments:
    """Over the pixels that have every band. Add two to get the moments of both."""

    count: int
    mean: Array
    scatter: Array  # about the mean, so that a large offset costs no digits
    minimum: Array
    maximum: Array

    @classmethod
    def empty(cls, bands: int) -> Moments:
        """Of no pixels: adding it changes nothing."""
        nothing = np.full(bands, np.nan)
        return cls(0, nothing, np.zeros((bands, bands)), nothing, nothing)

    @classmethod
    def of(cls, image: Array) -> Moments:
        """Of an image with its bands first."""
        pixels = valid_pixels(image)
        if not pixels.shape[1]:
            return cls.empty(len(image))
        mean = pixels.mean(axis=1, dtype=float)
        centred = pixels - mean[:, None]
        low, high = pixels.min(axis=1).astype(float), pixels.max(axis=1).astype(float)
        return cls(pixels.shape[1], mean, product(centred, centred.T), low, high)

    def __add__(self, other: Moments) -> Moments:
        if not self.count or not other.count:
            return self if self.count else other
        count = self.count + other.count
        shift = other.mean - self.mean
        between = np.outer(shift, shift) * (self.count * other.count / count)
        return Moments(
            count,
            self.mean + shift * (other.count / count),
            self.scatter + other.scatter + between,
            np.minimum(self.minimum, other.minimum),
            np.maximum(self.maximum, other.maximum),
        )

    @property
    def covariance(self) -> Array:
        """The sample covariance; zero for a single pixel."""
        return self.scatter / max(self.count - 1, 1)

    @property
    def deviation(self) -> Array:
        """Each band's sample standard deviation."""
        return np.asarray(np.sqrt(np.diag(self.covariance)))

    @property
    def correlation(self) -> Array:
        """NaN for a constant band."""
        deviation = np.where(self.maximum > self.minimum, self.deviation, np.nan)
        return np.asarray(self.covariance / np.outer(deviation, deviation))


def neighbour_differences(image: Array) -> Array:
    """Differences between pixels side by side, scaled so that their covariance is the noise's."""
    return np.asarray((image[:, :, 1:] - image[:, :, :-1]) / np.sqrt(2.0))
