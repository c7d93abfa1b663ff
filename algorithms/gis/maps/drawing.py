"""A bounded drawing of a map, which tells the feature and the outcrop of any labelled pixel."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array
from ....core.checking.holdout import Labels
from ....core.checking.outcrops import Outcrops
from ..rasters.grid import Grid
from .unit_map import UnitMap

_MOST_CELLS = 1_000_000
_OWN_CELL_FIRST = sorted(
    itertools.product((-1, 0, 1), repeat=2), key=lambda step: math.hypot(*step)
)


@dataclass(frozen=True)
class Drawing:
    """A large image has coarse cells, so polygons that nearly touch are one outcrop."""

    grid: Grid
    cell: int
    polygons: Array  # each cell's feature
    outcrops: Outcrops
    unit_of: Array  # each feature's unit, after a 0 for none
    stations: Array  # a sorted row of keys, by pixel and unit, and a row of their features

    @classmethod
    def of(cls, units: UnitMap, grid: Grid) -> Drawing:
        shapes, cell = units.features, math.ceil(math.sqrt(grid.pixels / _MOST_CELLS))
        near = shapes.near(grid.whole)
        left, top, right, bottom = shapes.boxes[near].T
        sizes = (right - left) * (bottom - top)
        small_on_top = near[np.argsort(-sizes, kind="stable")][: np.count_nonzero(sizes)]
        polygons = shapes.burn(small_on_top, grid.whole, cell, True)
        unit_of = np.array([0, *units.feature_units])
        points = (sizes == 0) & (left < grid.width) & (top < grid.height)
        features = shapes.numbers[near[points]]
        positions = top[points].astype(np.int64) * grid.width + left[points].astype(np.int64)
        keys = np.array([positions * 256 + unit_of[features], features])
        stations = np.column_stack([keys[:, np.argsort(keys[0], kind="stable")], [2**62, 0]])
        return cls(grid, cell, polygons, Outcrops.of(unit_of[polygons]), unit_of, stations)

    def at(self, positions: Array, units: Array) -> tuple[Array, Array]:
        """The feature and the outcrop of pixels that have these units; 0 where there is none."""
        rows, columns = np.array(np.divmod(positions, self.grid.width)) // self.cell
        features, outcrops = np.zeros((2, len(units)), np.intp)
        keys = positions * 256 + units
        found = self.stations[:, np.searchsorted(self.stations[0], keys)]
        is_station = found[0] == keys
        features[is_station] = found[1, is_station]
        # Along a contact, the neighbour may have been drawn over the cell.
        left = np.arange(len(units))
        for down, across in _OWN_CELL_FIRST:
            cells = (
                (rows[left] + down).clip(0, self.polygons.shape[0] - 1),
                (columns[left] + across).clip(0, self.polygons.shape[1] - 1),
            )
            drawn = self.polygons[cells]
            own = self.unit_of[drawn] == units[left]
            outcrops[left[own]] = self.outcrops.numbers[cells][own]
            features[left[own]] = np.where(is_station[left[own]], features[left[own]], drawn[own])
            left = left[~own & ~is_station[left]]
        return features, outcrops

    def pixels_of(self, outcrops: Array) -> Array:
        """Roughly; 1 for a station."""
        return np.asarray(np.maximum(self.outcrops.cells[outcrops] * self.cell**2, 1))

    def labels(self, positions: Array, units: Array) -> Labels:
        """Of pixels that have these units. All weigh alike, and the units count from 0."""
        outcrops = self.at(positions, units)[1]
        bulk = self.pixels_of(outcrops) * (not self.outcrops.alone)
        return Labels(
            places_of(positions, self.grid), units - 1, outcrops, bulk, np.ones(len(units))
        )


def aspect_of(grid: Grid) -> float:
    across, down = grid.ground_size()
    return float(across[0] / down[0])


def places_of(positions: Array, grid: Grid) -> Array:
    """Down and across, in pixels that are square on the ground."""
    return np.asarray(np.column_stack(np.divmod(positions, grid.width)) * [1.0, aspect_of(grid)])
