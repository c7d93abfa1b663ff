"""The fit of each pixel on its own subset of endmembers, with the others held at zero.

The arrays here are (pixels, width): pixels get sorted and gathered, and whole rows move fastest.
A row of `terms` is the pixel's linear term, then 1, then zeros up to a multiple of eight. A row of
the answer holds the fraction of each endmember in the subset and the Lagrange multiplier of each
one outside it. The subset is the best one when none of these is negative.
"""

from __future__ import annotations

from typing import Union

import numpy as np

from ..arrays import Array

MOST_TABLED = 12
_DIRECT_BATCH_VALUES = 400_000


def padded_width(count: int) -> int:
    """Rows of eight flags can be tested and packed as single machine words."""
    return (count + 8) // 8 * 8


def any_in_row(flags: Array) -> Array:
    words = flags.view(np.uint64)
    merged = words[:, 0]
    for column in range(1, words.shape[1]):
        merged = merged | words[:, column]
    return np.asarray(merged != 0)


def subset_maps(gram: Array, sum_to_one: bool, subsets: Array) -> Array:
    """For each subset, the matrix that takes a row of terms to its row of the answer."""
    count = len(gram)
    system = np.zeros((len(subsets), count + 1, count + 1))
    system[:, :count, :count] = np.where(subsets[:, None, :], gram, -np.eye(count))
    if sum_to_one:
        system[:, :count, count] = 1.0
        system[:, count, :count] = subsets
        system[~subsets.any(axis=1), count, count] = 1.0  # never used, but must invert
    else:
        system[:, count, count] = 1.0
    width = padded_width(count)
    maps = np.zeros((len(subsets), width, width))
    maps[:, : count + 1, :count] = np.linalg.inv(system).transpose(0, 2, 1)[:, :, :count]
    return maps


class TabledSubsets:
    """Few endmembers: every subset's matrix is made once, and pixels are grouped by subset."""

    def __init__(self, gram: Array, sum_to_one: bool) -> None:
        count = len(gram)
        subsets = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool)
        self._maps = subset_maps(gram, sum_to_one, subsets)
        self._imprecise = np.abs(self._maps).max(axis=(1, 2)) > 1e7

    def imprecise(self, active: Array) -> Array:
        """True for subsets so near to dependent that their matrix loses digits which matter."""
        return np.asarray(self._imprecise[self.keys(active)])

    def keys(self, active: Array) -> Array:
        """Sorting pixels by this key is what `solve` expects."""
        packed = np.packbits(active.reshape(-1), bitorder="little")
        return packed if active.shape[1] == 8 else packed.view("<u2")

    def solve(self, keys: Array, active: Array, terms: Array) -> Array:
        edges = np.flatnonzero(keys[1:] != keys[:-1]) + 1
        if len(keys) < 4 * len(edges):
            return np.asarray(np.matmul(terms[:, None, :], self._maps[keys])[:, 0, :])
        answer = np.empty_like(terms)
        starts = [0, *edges.tolist()]
        for key, start, stop in zip(keys[starts].tolist(), starts, [*starts[1:], len(keys)]):
            np.dot(terms[start:stop], self._maps[key], out=answer[start:stop])
        return answer


class DirectSubsets:
    """Many endmembers: subsets rarely repeat, so pixels are solved in batches by size."""

    def __init__(self, gram: Array, sum_to_one: bool) -> None:
        count = len(gram)
        self._count = count
        self._sum_to_one = sum_to_one
        # The sum-to-one multiplier is one more unknown, which belongs to every subset.
        self._system = np.zeros((padded_width(count),) * 2)
        self._system[:count, :count] = gram
        self._system[:count, count] = self._system[count, :count] = float(sum_to_one)

    def keys(self, active: Array) -> Array:
        return np.asarray(active.sum(axis=1, dtype=np.uint16))

    def solve(self, keys: Array, active: Array, terms: Array) -> Array:
        unknown = active.copy()
        unknown[:, self._count] = self._sum_to_one
        width = terms.shape[1]
        solution = np.zeros_like(terms)
        sizes, starts = np.unique(keys, return_index=True)
        for members, start, stop in zip(sizes.tolist(), starts, [*starts[1:], len(keys)]):
            size = members + self._sum_to_one
            if not size:
                continue
            batch = max(1, _DIRECT_BATCH_VALUES // size**2)
            for first in range(start, stop, batch):
                rows = slice(first, min(first + batch, stop))
                places = np.flatnonzero(unknown[rows]).reshape(-1, size)
                columns = places % width
                systems = self._system.take(columns[:, :, None] * width + columns[:, None, :])
                values = np.linalg.solve(systems, terms[rows].take(places)[:, :, None])
                solution[rows].reshape(-1)[places] = values[:, :, 0]
        answer = np.where(active, solution, solution @ self._system - terms)
        answer[:, self._count :] = 0.0
        return answer


Subsets = Union[TabledSubsets, DirectSubsets]
