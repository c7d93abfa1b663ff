"""A class map kept as compressed strips, so that a whole scene can be passed over several times."""

from __future__ import annotations

import zlib
from collections.abc import Iterator

import numpy as np

from ..arrays import Array

OUTSIDE = -1
STRIP_PIXELS = 2**20


class Strips:
    """Filled from the top down. Classes count from 1, with 0 for none."""

    def __init__(self, width: int) -> None:
        self.width, self.height = width, 0
        self._packed: list[tuple[int, int, bytes]] = []

    def append(self, classes: Array) -> None:
        """Adds these rows at the bottom."""
        if len(classes):
            packed = zlib.compress(classes.astype(np.int16).tobytes(), 1)
            self._packed.append((self.height, self.height + len(classes), packed))
            self.height += len(classes)

    def read(self, top: int, bottom: int) -> Array:
        """These rows and one more column on each side, with `OUTSIDE` beyond the map."""
        classes = np.full((bottom - top, self.width + 2), OUTSIDE, np.int16)
        for first, last, packed in self._packed:
            low, high = max(first, top), min(last, bottom)
            if low < high:
                rows = np.frombuffer(zlib.decompress(packed), np.int16).reshape(-1, self.width)
                classes[low - top : high - top, 1:-1] = rows[low - first : high - first]
        return classes

    def spans(self, least_rows: int = 1) -> Iterator[tuple[int, int]]:
        """Top and bottom of each strip of work. The last includes one row below the map."""
        rows = max(STRIP_PIXELS // self.width, least_rows)
        for top in range(0, self.height + 1, rows):
            yield top, min(top + rows, self.height + 1)
