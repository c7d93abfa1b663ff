"""The fit of each pixel on its own subset of endmembers, with the others held at zero.

The arrays here are (pixels, width): pixels get sorted and gathered, and whole rows move fastest.
A row of `terms` is the pixel's linear term, then 1, then zeros up to a multiple of eight. A row of
the answer holds the fraction of each endmember in the subset and the Lagrange multiplier of each
one outside it. The subset is the best one when none of these is negative.
"""

from __future__ import annotations

from typing import Union

import numpy as np

from ..arrays import Array, product, products_by_key, tiled_product

MOST_TABLED = 12
_LARGEST_BATCH = 64
_USUAL_PASSES, _BOLD_PASSES = 6, 5
# For the last few pixels, trying every subset at once is faster than further passes.
_TRY_ALL_VALUES = 200_000
_DIRECT_BATCH_VALUES = 400_000


def padded_width(count: int) -> int:
    """Rows of eight flags can be tested and packed as single machine words."""
    return (count + 8) // 8 * 8


def any_in_row(flags: Array) -> Array:
    """``flags.any(axis=1)`` for rows of a padded width, eight flags at a time."""
    words = flags.view(np.uint64)
    merged = words[:, 0]
    for column in range(1, words.shape[1]):
        merged = merged | words[:, column]
    return np.asarray(merged != 0)


def put_rows(table: Array, rows: Array, values: Array) -> None:
    """``table[rows] = values``, faster for moving each row as one item."""
    row = np.dtype((np.void, table.shape[1] * table.itemsize))
    table.view(row).reshape(-1)[rows] = values.view(row).reshape(-1)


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
    """Few endmembers: every subset's matrix is made once, and a subset is a key of bits.

    The matrices give minus the multipliers. An answer is then above zero for just the endmembers
    of the next subset to try, and the fit is found when that subset is the same again.
    """

    def __init__(self, gram: Array, sum_to_one: bool, tolerance: float) -> None:
        count = len(gram)
        subsets = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool)
        self._maps = subset_maps(gram, sum_to_one, subsets)
        self._imprecise = np.abs(self._maps).max(axis=(1, 2)) > 1e7
        self._maps[:, :, :count] *= np.where(subsets, 1.0, -1.0)[:, None, :]
        self._maps[:, count, :count] -= tolerance * ~subsets
        self._side_by_side = np.hstack(list(self._maps))
        self._tolerance, self._sum_to_one = tolerance, sum_to_one

    def imprecise(self, active: Array) -> Array:
        """True for subsets so near to dependent that their matrix loses digits which matter."""
        return np.asarray(self._imprecise[self.keys(active)])

    def keys(self, active: Array) -> Array:
        """Sorting pixels by this key is what `solve` expects."""
        packed = np.packbits(active.reshape(-1), bitorder="little")
        return packed if active.shape[-1] == 8 else packed.view("<u2")

    def solve(self, keys: Array, active: Array, terms: Array) -> Array:
        """The answer for each row of terms, which must be sorted by key."""
        rows, batch_keys = _batches(keys, np.arange(len(keys)), len(keys))
        batches = terms.take(rows, axis=0, mode="clip")
        found = products_by_key(batches, self._maps, batch_keys, np.empty_like(batches))
        answer = found.reshape(-1, terms.shape[1]).compress(rows.reshape(-1) < len(keys), axis=0)
        return np.where(active, answer, -self._tolerance * (answer != 0) - answer)

    def pivot(self, terms: Array, passes: int) -> tuple[Array, Array]:
        """Block principal pivoting. Gives the answers, and the pixels that have not settled."""
        total, width = terms.shape
        # Every pass adds its answers to the end, since gathering once is faster than scattering.
        answers = np.empty((_USUAL_PASSES * total + _LARGEST_BATCH, width))
        latest, filled = np.arange(total + 1), total
        keys = self.keys(tiled_product(terms, self._maps[-1], answers[:total]) > 0)
        pending = np.flatnonzero(keys != len(self._maps) - 1)
        keys = keys.take(pending)
        for done in range(passes):
            if len(pending) * self._side_by_side.shape[1] <= _TRY_ALL_VALUES:
                break
            rows, batch_keys = _batches(keys, pending, total)
            if filled + rows.size > len(answers):
                answers = np.concatenate([answers[:filled], np.empty((2 * rows.size, width))])
            found = answers[filled : filled + rows.size].reshape(*rows.shape, width)
            products_by_key(terms.take(rows, axis=0, mode="clip"), self._maps, batch_keys, found)
            latest[rows.reshape(-1)] = np.arange(filled, filled + rows.size)
            filled += rows.size
            keys = self.keys(found > 0).reshape(rows.shape)
            if done >= _BOLD_PASSES:
                # Flipping all wrong endmembers can cycle. Flipping only the first cannot.
                wrong = keys ^ batch_keys[:, None]
                keys = batch_keys[:, None] ^ (wrong & (~wrong + wrong.dtype.type(1)))
            again = np.flatnonzero((keys != batch_keys[:, None]) & (rows < total))
            pending, keys = rows.take(again), keys.take(again)
        answers = answers.take(latest[:total], axis=0)
        if 0 < len(pending) * self._side_by_side.shape[1] <= _TRY_ALL_VALUES:
            every = product(terms[pending], self._side_by_side).reshape(len(pending), -1, width)
            fits = self.keys(every > 0).reshape(len(pending), -1) == np.arange(len(self._maps))
            fits[:, 0] &= not self._sum_to_one
            answers[pending] = every[np.arange(len(pending)), fits.argmax(axis=1)]
            pending = pending[~fits.any(axis=1)]
        return answers, pending


def _batches(keys: Array, rows: Array, filler: int) -> tuple[Array, Array]:
    """Sorts rows into batches of one size that each have one key, and gives those keys too.

    One product then serves them all: a call for each key would keep other threads waiting.
    """
    counts = np.bincount(keys)
    size = min(max(len(keys) // (3 * int(np.count_nonzero(counts))), 1), _LARGEST_BATCH)
    short = np.repeat(np.arange(len(counts), dtype=keys.dtype), -counts % size)
    keys, rows = np.concatenate([keys, short]), np.concatenate([rows, np.full(len(short), filler)])
    order = np.argsort(keys, kind="stable")
    return rows.take(order).reshape(-1, size), keys.take(order[::size])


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
        """Each subset's size. Sorting pixels by it is what `solve` expects."""
        return np.asarray(active.sum(axis=1, dtype=np.uint16))

    def solve(self, keys: Array, active: Array, terms: Array) -> Array:
        """The answer for each row of terms, which must be sorted by key."""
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
        answer = np.where(active, solution, product(solution, self._system) - terms)
        answer[:, self._count :] = 0.0
        return answer


Subsets = Union[TabledSubsets, DirectSubsets]
