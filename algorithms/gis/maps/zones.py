"""Totals of a raster within each of many shapes, which may overlap."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Array
from ....core.statistics.summary import zone_totals
from ..log import Log
from ..rasters.blocks import run_in_order
from ..rasters.grid import Window
from ..rasters.image import Image
from .unit_map import Shapes


def zone_table(
    image: Image, zones: Shapes, count: int, threshold: float, log: Log, sharing: bool = True
) -> Array:
    """As `zone_totals` with areas, a column for each number. A shared pixel is in all or none."""
    totals = np.zeros((2 + 2 * len(image.bands), count))

    def work(window: Window) -> tuple[Array, Array]:
        chosen = zones.near(window)
        numbers = np.unique(zones.numbers[chosen])
        local = np.zeros(count + 1, np.intp)
        local[numbers] = np.arange(1, len(numbers) + 1)
        block, table = image.read(window), np.zeros((len(totals), len(numbers)))
        areas = image.grid.row_areas[window.row : window.row + window.rows]
        if not sharing:
            return numbers, zone_totals(
                block, local[zones.unshared(window)], len(numbers), threshold, areas
            )
        # Shapes that others cover are drawn again without those, until each has been seen whole.
        while len(chosen):
            top = zones.burn(chosen, window)
            covered = _covered(zones, chosen, top, window)
            whole = np.where(np.isin(top, covered), 0, top)
            table += zone_totals(block, local[whole], len(numbers), threshold, areas)
            chosen = chosen[np.isin(zones.numbers[chosen], covered)]
        return numbers, table

    def take(_: Window, result: tuple[Array, Array]) -> None:
        totals[:, result[0] - 1] += result[1]

    run_in_order([w for w in image.blocks(4).windows if len(zones.near(w))], work, take, log)
    return totals


def _covered(zones: Shapes, chosen: Array, top: Array, window: Window) -> Array:
    """Numbers of the shapes that may lie under another somewhere."""
    bottom = zones.burn(chosen[::-1], window)
    shared = top != bottom
    if not shared.any():
        return np.zeros(0, int)
    # One that is sandwiched shows in neither drawing, so any whose box has a shared pixel is
    # redone.
    highest = np.where(shared, top, 0)
    edges = np.floor(zones.boxes[chosen] - [window.column, window.row] * 2).astype(int).clip(0)
    hidden = [
        number
        for number, (left, up, right, down) in zip(zones.numbers[chosen].tolist(), edges.tolist())
        if highest[up : down + 1, left : right + 1].max(initial=0) > number
    ]
    return np.unique(np.array(hidden, dtype=int))
