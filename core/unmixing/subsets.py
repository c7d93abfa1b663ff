"""The fit of each pixel on its own subset of endmembers, with the others held at zero.

The arrays here are (pixels, width): pixels get sorted and gathered, and whole rows move fastest.
A row of `terms` is the pixel's linear term, then 1, then zeros up to a multiple of eight. A row of
the answer holds the fraction of each endmember in the subset and the Lagrange multiplier of each
one outside it. The subset is the best one when none of these is negative.
"""

from __future__ import annotations

from typing import Union

import numpy as np

from ..arrays import Array, KeyedMatrices, product, tiled_product

MOST_TABLED = 12
_BOLD_PASSES = 5
_MODULUS_STEPS, _MODULUS_WEIGHT = 5, 0.25
_SAMPLE_STEP = 61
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
        self._keyed = KeyedMatrices(self._maps)
        self._side_by_side = np.hstack(list(self._maps))
        self._tolerance, self._sum_to_one = tolerance, sum_to_one
        self._step = _modulus_step(gram, sum_to_one, self._maps[-1])

    def imprecise(self, active: Array) -> Array:
        """True for subsets so near to dependent that their matrix loses digits which matter."""
        return np.asarray(self._imprecise[self.keys(active)])

    def keys(self, active: Array) -> Array:
        """Each subset as the bits of one number."""
        packed = np.packbits(active.reshape(-1), bitorder="little")
        return packed if active.shape[-1] == 8 else packed.view("<u2")

    def solve(self, keys: Array, active: Array, terms: Array) -> Array:
        """The answer for each row of terms."""
        answer = self._keyed.times(terms, keys)
        return np.where(active, answer, -self._tolerance * (answer != 0) - answer)

    def pivot(self, terms: Array, passes: int) -> tuple[Array, Array]:
        """Block principal pivoting. Gives the answers, and the pixels that have not settled."""
        tried, answers = self._first_try(terms)
        keys, pending, width = self.keys(answers > 0), np.arange(len(terms)), terms.shape[1]
        for done in range(passes + 1):
            again = np.flatnonzero(keys != tried)
            pending, tried, keys = pending.take(again), tried.take(again), keys.take(again)
            if done == passes or len(pending) * self._side_by_side.shape[1] <= _TRY_ALL_VALUES:
                break
            if done >= _BOLD_PASSES:
                # Flipping all wrong endmembers can cycle. Flipping only the first cannot.
                wrong = keys ^ tried
                keys = tried ^ (wrong & (~wrong + wrong.dtype.type(1)))
            found = self._keyed.times(terms.take(pending, axis=0), keys)
            put_rows(answers, pending, found)
            tried, keys = keys, self.keys(found > 0)
        if 0 < len(pending) * self._side_by_side.shape[1] <= _TRY_ALL_VALUES:
            every = product(terms[pending], self._side_by_side).reshape(len(pending), -1, width)
            fits = self.keys(every > 0).reshape(len(pending), -1) == np.arange(len(self._maps))
            fits[:, 0] &= not self._sum_to_one
            answers[pending] = every[np.arange(len(pending)), fits.argmax(axis=1)]
            pending = pending[~fits.any(axis=1)]
        return answers, pending

    def _first_try(self, terms: Array) -> tuple[Array, Array]:
        """A likely subset for each pixel, as its key, and the answers on those."""
        whole = len(self._maps) - 1
        sample = self.keys(product(terms[::_SAMPLE_STEP], self._maps[whole]) > 0)
        if 2 * np.count_nonzero(sample == whole) >= len(sample):
            return np.full(len(terms), whole, sample.dtype), tiled_product(terms, self._maps[whole])
        # A few rough steps in float32 cost less than the exact passes that they save.
        with np.errstate(all="ignore"):
            sizes, start = terms.astype(np.float32), self._maps[whole].astype(np.float32)
            signed, offset = product(sizes, start), product(sizes, start - start @ self._step)
            for _ in range(_MODULUS_STEPS):
                product(np.abs(signed, out=sizes), self._step, signed)
                signed += offset
        keys = self.keys(signed > 0)
        keys[keys == 0] = 1  # no fractions can sum to one on the empty subset
        return keys, self._keyed.times(terms, keys)


def _modulus_step(gram: Array, sum_to_one: bool, full_map: Array) -> Array:
    """The matrix M of the modulus method, ``z = |z| M + q`` (van Bokhoven 1981; Bai 2010).

    Where z settles above zero it is a fraction, and below zero a multiplier times a weight.
    """
    count = len(gram)
    curvature, give = (np.maximum(np.diag(one)[:count], 1e-12) for one in (gram, full_map))
    weights = np.diag(_MODULUS_WEIGHT * np.sqrt(curvature / give))
    inverse = subset_maps(gram + weights, sum_to_one, np.ones((1, count), bool))[0]
    step = np.zeros(full_map.shape, np.float32)
    step[:count, :count] = 2 * weights @ inverse[:count, :count] - np.eye(count)
    return step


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
