"""The connected patches of each unit in a drawing of a map."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array

# Training areas have this much of their outlines on unmapped ground. A map has contacts.
_OPEN_FROM = 0.85


@dataclass(frozen=True)
class Outcrops:
    """Numbered from 1 by where they lie. `cells` starts with an entry for 0, which is none."""

    numbers: Array  # a raster
    cells: Array
    alone: bool  # whether they are training areas, and no map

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
        outline = exposed = 0
        for one, other in ((units[1:], units[:-1]), (units[:, 1:], units[:, :-1])):
            outline += np.count_nonzero(one != other)
            exposed += np.count_nonzero((one > 0) != (other > 0))
        cells = np.bincount(numbers.reshape(-1), minlength=count + 1)
        cells[0] = 0
        return cls(numbers, cells, bool(exposed >= _OPEN_FROM * outline))
