"""The connected patches of each unit in a drawing of a map."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array

# Training areas have this much of their outlines on unmapped ground. A map has contacts.
_OPEN_FROM = 0.85
# An edge drawn without regard to the geology meets contacts half as often as they occur per cell.
# One that meets far fewer, and is not mostly ruled, is itself a contact.
_CUTS_CONTACTS_FROM, _RULED_FROM, _RULED_CELLS = 0.2, 0.6, 10


@dataclass(frozen=True)
class Outcrops:
    """Numbered from 1 by where they lie. `cells` starts with an entry for 0, which is none."""

    numbers: Array  # a raster
    cells: Array
    alone: bool  # whether each ends at its own outline, or the edges of a map cut across them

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
        cells = np.bincount(numbers.reshape(-1), minlength=count + 1)
        cells[0] = 0
        return cls(numbers, cells, _stand_alone(units))


def _stand_alone(units: Array) -> bool:
    from scipy.ndimage import binary_opening

    exposed = contacts = cut_off = ruled = 0
    for turned in (units, units.T):
        one, other = turned[1:], turned[:-1]
        edge, empty = (one > 0) != (other > 0), (one == 0) & (other == 0)
        contact = (one != other) & ~edge
        exposed += np.count_nonzero(edge)
        contacts += np.count_nonzero(contact)
        cut_off += np.count_nonzero(contact[:, 1:] & empty[:, :-1] | contact[:, :-1] & empty[:, 1:])
        ruled += (
            np.count_nonzero(binary_opening(edge, np.ones((1, _RULED_CELLS)))) if edge.any() else 0
        )
    if exposed >= _OPEN_FROM * (exposed + contacts):
        return True
    expected = exposed * contacts / np.count_nonzero(units)
    return bool(cut_off < _CUTS_CONTACTS_FROM * expected and ruled < _RULED_FROM * exposed)
