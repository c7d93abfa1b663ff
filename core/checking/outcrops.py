"""The connected patches of each unit in a drawing of a map."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array

# A patch with more of its outline on unmapped ground than this is a training area.
_OPEN_FROM = 0.6


@dataclass(frozen=True)
class Outcrops:
    """Numbered from 1 by where they lie. Each table starts with an entry for 0, which is none."""

    numbers: Array  # a raster
    cells: Array
    alone: Array  # whether it is a training area, and no part of a map

    @classmethod
    def of(cls, units: Array) -> Outcrops:
        """From a class map."""
        from scipy.ndimage import label

        # Between each two cells lies one that joins them if they are of the same unit.
        joined = np.zeros((2 * units.shape[0] - 1, 2 * units.shape[1] - 1), bool)
        joined[::2, ::2] = units > 0
        joined[1::2, ::2] = (units[1:] == units[:-1]) & (units[1:] > 0)
        joined[::2, 1::2] = (units[:, 1:] == units[:, :-1]) & (units[:, 1:] > 0)
        labelled, count = label(joined)
        numbers = labelled[::2, ::2].copy()
        outline, exposed = np.zeros((2, count + 1))
        for one, other in ((numbers[1:], numbers[:-1]), (numbers[:, 1:], numbers[:, :-1])):
            edge = one != other
            sides = np.array([one[edge], other[edge]])
            outline += np.bincount(sides.reshape(-1), minlength=count + 1)
            exposed += np.bincount(sides[sides[::-1] == 0], minlength=count + 1)
        cells = np.bincount(numbers.reshape(-1), minlength=count + 1)
        cells[0] = 0
        return cls(numbers, cells, exposed >= _OPEN_FROM * outline)
