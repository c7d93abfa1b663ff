"""A small copy of a raster, taken as its blocks pass, for styles and reports."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Array
from .grid import Grid, Window

_MOST_VALUES = 4_000_000


class Preview:
    def __init__(self, grid: Grid, bands: int, side: int, like: int = 0) -> None:
        """`like` is the band count of another preview, whose pixels this one is to match."""
        self.grid = grid
        by_side = max(grid.width, grid.height) / side
        by_memory = math.sqrt(grid.pixels * (like or bands) / _MOST_VALUES)
        self.step = math.ceil(max(by_side, by_memory, 1))
        shape = (bands, math.ceil(grid.height / self.step), math.ceil(grid.width / self.step))
        self.values = np.full(shape, np.nan, np.float32)

    def put(self, window: Window, block: Array) -> None:
        part = block[
            :, -window.row % self.step :: self.step, -window.column % self.step :: self.step
        ]
        row, column = math.ceil(window.row / self.step), math.ceil(window.column / self.step)
        self.values[:, row : row + part.shape[1], column : column + part.shape[2]] = part
