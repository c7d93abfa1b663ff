"""A bounded random sample of pixels that does not depend on how the image was cut into blocks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, scramble


@dataclass(frozen=True)
class Sample:
    """Sorted by a random key of position, so that any first part is a random sample too."""

    pixels: Array  # (bands, pixels)
    positions: Array  # row * width + column
    limit: int

    @classmethod
    def of(cls, pixels: Array, positions: Array, limit: int, valid: Array | None = None) -> Sample:
        """Up to `limit` of these pixels, from among the `valid` ones."""
        if valid is not None and not valid.all():
            pixels, positions = pixels.compress(valid, axis=1), positions[valid]
        keys = scramble(positions)
        kept = np.argpartition(keys, limit)[:limit] if len(keys) > limit else np.arange(len(keys))
        kept = kept[np.argsort(keys[kept])]
        return cls(pixels.take(kept, axis=1), positions[kept], limit)

    def __len__(self) -> int:
        return len(self.positions)

    def __add__(self, other: Sample) -> Sample:
        if len(self) == self.limit:
            earlier = scramble(other.positions) < scramble(self.positions[-1:])[0]
            if not earlier.any():
                return self
            other = other.where(earlier)
        positions = np.concatenate([self.positions, other.positions])
        # Both are in order already, and the stable sort only merges them.
        kept = np.argsort(scramble(positions), kind="stable")[: self.limit]
        pixels = np.concatenate([self.pixels, other.pixels], axis=1)
        return Sample(pixels.take(kept, axis=1), positions[kept], self.limit)

    def where(self, chosen: Array) -> Sample:
        """The pixels that a mask or a list of indices picks."""
        return Sample(self.pixels[:, chosen], self.positions[chosen], self.limit)
