"""The few references whose sum best explains each pixel, for many pixels at once.

Pixels are rows here, so that each one's scores against all references lie together.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, product

_LEAST_NEW = 2e-3  # of a reference's square that those already chosen must leave unexplained
_WORTH_GOING_ON = 1.25
_MOST_CHOSEN_ANEW = 3  # a fourth member is too small to change the others


@dataclass(frozen=True)
class Choice:
    """References and their amounts, as (pixels, places). A lower cost is better."""

    members: Array
    amounts: Array
    cost: Array

    def improve(self, other: Choice, pixels: Array | None = None) -> None:
        """Takes the other's choice wherever it is better. It is of these `pixels`, or of all."""
        pixels = np.arange(len(self.cost)) if pixels is None else pixels
        better = np.flatnonzero(other.cost < self.cost[pixels])
        at, places = pixels[better], other.members.shape[1]
        self.members[at, :places] = other.members[better]
        self.amounts[at, :places] = other.amounts[better]
        self.cost[at] = other.cost[better]


@dataclass(frozen=True)
class Search:
    """Minimises (squared error + `floor`) times the price of each member, with amounts above 0.

    The error is a share of the pixel's own square. Make one with `fit_search`.
    """

    shapes: Array  # (references, dimensions), each of length 1
    lengths: Array
    gram: Array
    prices: Array
    prices_beside: Array  # [i, k] is the price of k where i is a member
    kin: Array  # [i, k] is whether they are of one mineral
    floor: float

    def best(self, pixels: Array, places: int, starts: int) -> Choice:
        """For (pixels, dimensions). A place that is not needed has an amount of 0."""
        sizes = np.sqrt(np.einsum("pd,pd->p", pixels, pixels)) + 1e-20
        scores = product(pixels / sizes[:, None], self.shapes.T)
        count, shape = len(pixels), (len(pixels), places)
        best = Choice(
            np.zeros(shape, np.intp),
            np.zeros(shape, np.float32),
            np.full(count, np.inf, np.float32),
        )
        active, last = np.arange(count), self._added(scores, best.members[:, :0])
        best.improve(last)
        for size in range(2, places + 1):
            # A perfect fit could not pay for one more member.
            going_on = (last.cost < _WORTH_GOING_ON * best.cost[active]) & (
                best.cost[active] > self.floor * self.prices.min() * self.prices_beside.min()
            )
            active, scores, members = active[going_on], scores[going_on], last.members[going_on]
            last = (
                self._best_pair(scores, members, starts)
                if size == 2
                else self._grown(scores, members)
            )
            best.improve(last, active)
        best.amounts[:] *= sizes[:, None] / self.lengths[best.members]
        return best

    def _best_pair(self, scores: Array, first: Array, starts: int) -> Choice:
        """From several starts, since a mixture may look most like none of its parts."""
        best, untried = self._grown(scores, first), scores.copy()
        for _ in range(starts - 1):
            untried[self.kin[first[:, 0]]] = -1
            first = untried.argmax(axis=1)[:, None]
            best.improve(self._grown(scores, first))
        return best

    def _grown(self, scores: Array, members: Array) -> Choice:
        """With one more member, and then each of the others chosen anew."""
        best = latest = self._added(scores, members)
        for _ in range(members.shape[1] if members.shape[1] < _MOST_CHOSEN_ANEW else 0):
            latest = self._added(scores, latest.members[:, 1:])
            best.improve(latest)
        return best

    def _added(self, scores: Array, members: Array) -> Choice:
        """With the best one more. A Cholesky factor, kept for all references, prices every one."""
        starts = np.arange(len(scores)) * scores.shape[1]
        left, new, spare = scores.copy(), np.ones_like(scores), np.empty_like(scores)
        error, paid = np.full((2, len(scores)), [[1 + self.floor], [1]], np.float32)
        prices = self.prices
        rows: list[Array] = []
        solved = []
        for member in members.T:
            row, at = self.gram.take(member, axis=0), starts + member
            for earlier in rows:
                row -= np.multiply(earlier, earlier.take(at)[:, None], out=spare)
            pivot = np.sqrt(np.maximum(row.take(at), _LEAST_NEW))
            row *= (1 / pivot)[:, None]
            along = left.take(at) / pivot
            left -= np.multiply(row, along[:, None], out=spare)
            new -= np.square(row, out=spare)
            error -= along * along
            paid *= prices.take(at) if rows else self.prices.take(member)
            beside = self.prices_beside.take(member, axis=0)
            prices = np.minimum(prices, beside, out=beside) if rows else beside
            rows.append(row)
            solved.append((along, pivot))
        np.maximum(left, 0, out=left)
        np.maximum(new, _LEAST_NEW, out=new)
        amounts = np.divide(left, new, out=new)
        left *= amounts
        costs = np.subtract(error[:, None], left, out=left)
        costs *= prices
        added = costs.argmin(axis=1)
        members = np.column_stack([members, added])
        found = np.empty(members.shape, np.float32)
        found[:, -1] = amounts.take(starts + added)
        for place in reversed(range(len(rows))):
            later = rows[place].take(starts[:, None] + members[:, place + 1 :])
            along, pivot = solved[place]
            found[:, place] = (along - np.einsum("pm,pm->p", later, found[:, place + 1 :])) / pivot
        return Choice(
            members,
            found,
            np.where((found > 0).all(axis=1), paid * costs.take(starts + added), np.inf),
        )


def fit_search(
    references: Array, mineral_of: Array, prices: Array, further_sample: float, floor: float
) -> Search:
    """For (references, dimensions). A mineral's first sample has its price, and others less."""
    lengths = np.linalg.norm(references, axis=1) + 1e-20
    shapes, kin = references / lengths[:, None], mineral_of[:, None] == mineral_of
    arrays = (shapes, lengths, shapes @ shapes.T, prices, np.where(kin, further_sample, prices))
    shapes, lengths, gram, prices, beside = (own.astype(np.float32) for own in arrays)
    return Search(shapes, lengths, gram, prices, beside, kin, floor)
