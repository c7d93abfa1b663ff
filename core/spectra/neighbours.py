"""The nearest-neighbour classifier of Chi (2017), on a library enlarged by convex mixtures."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..statistics.accuracy import Confusion

_MOST_FOLDS = 5


@dataclass(frozen=True)
class Neighbours:
    """Mixtures are kept as their weights, so a large library costs little memory."""

    library: Array
    unit_of: Array
    neighbours: int
    _members: tuple[Array, ...]  # of each unit that has any
    _weights: tuple[Array, ...]  # (mixtures, members)
    _lengths: Array  # squared, of all mixtures
    _units: Array

    def votes(self, spectrum: Array) -> Array:
        """Each unit's share of the nearest mixtures. A tie goes to the unit of the very nearest."""
        products = self.library @ spectrum
        along = np.concatenate(
            [weights @ products[own] for own, weights in zip(self._members, self._weights)]
        )
        nearest = np.argsort(self._lengths - 2 * along, kind="stable")[: self.neighbours]
        tie_break = 1e-9 / np.arange(1, len(nearest) + 1) ** 4
        return np.bincount(
            self._units[nearest], 1 / len(nearest) + tie_break, self.unit_of.max() + 1
        )


def fit_neighbours(
    library: Array,
    unit_of: Array,
    neighbours: int = 10,
    per_unit: int = 1000,
    usable: Array | None = None,
) -> Neighbours:
    """Each unit gets `per_unit` spectra: its own, then random mixtures of them."""
    random = np.random.default_rng(0)
    kept = np.ones(len(library), bool) if usable is None else usable
    members = tuple(np.flatnonzero(kept & (unit_of == unit)) for unit in np.unique(unit_of[kept]))
    weights, lengths, units = [], [], []
    for own in members:
        mixtures = random.dirichlet(
            np.full(len(own), min(1.0, 3 / len(own))), max(per_unit - len(own), 0)
        )
        weights.append(np.vstack([np.eye(len(own)), mixtures]))
        lengths.append(
            np.einsum("ms,ms->m", weights[-1] @ (library[own] @ library[own].T), weights[-1])
        )
        units.append(np.full(len(weights[-1]), unit_of[own[0]]))
    return Neighbours(
        library,
        unit_of,
        neighbours,
        members,
        tuple(weights),
        np.concatenate(lengths),
        np.concatenate(units),
    )


def held_out_confusion(library: Array, unit_of: Array, neighbours: int, per_unit: int) -> Confusion:
    """Splits first and enlarges after: a mixture of a test spectrum would give it away.

    Units with one spectrum compete, but cannot be tested.
    """
    counts = np.bincount(unit_of)
    turn = np.zeros(len(library), int)
    for unit in range(len(counts)):
        turn[unit_of == unit] = np.arange(counts[unit]) % _MOST_FOLDS
    found = np.zeros(len(library), int)
    for fold in range(_MOST_FOLDS):
        tested = (turn == fold) & (counts[unit_of] > 1)
        if tested.any():
            model = fit_neighbours(library, unit_of, neighbours, per_unit, ~tested)
            found[tested] = [model.votes(spectrum).argmax() + 1 for spectrum in library[tested]]
    return Confusion.of(unit_of + 1, found, len(counts))
