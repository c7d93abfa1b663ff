"""Exact least squares with non-negative fractions, for many pixels at once.

Minimises ``f'Gf / 2 - b'f`` with ``f >= 0`` and, if asked, ``sum(f) = 1``. The problem's shape
picks the method. Few independent endmembers get block principal pivoting on a table of all subsets,
which settles nearly every pixel in two or three passes. Many get supports that grow an endmember at
a time. What either leaves goes to an active-set descent that solves each step afresh.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..cancel import Check, never_cancel
from .growing import GrowingSupports
from .subsets import (
    MOST_TABLED,
    DirectSubsets,
    Subsets,
    TabledSubsets,
    any_in_row,
    padded_width,
    put_rows,
)

_PIVOT_PASSES = 16
_MOST_TABLED_DEPENDENT = 8
# All relative to a Gram matrix whose largest eigenvalue is 1.
_DEPENDENT_BELOW = 1e-10
_TOLERANCE = 1e-13
# On a dependent subset the ridge sends the fit far along the flat direction, and the descent stops
# it where a fraction reaches zero. The tolerance stays above the ridge, so that ties never enter.
_RIDGE = 1e-14
_DEPENDENT_TOLERANCE = 1e-12


class NonNegativeSolver:
    """Built once for a Gram matrix; `solve` is safe on any thread."""

    def __init__(self, gram: Array, sum_to_one: bool) -> None:
        count = len(gram)
        self.count = count
        self.width = padded_width(count)
        self.scale = float(np.linalg.eigvalsh(gram)[-1]) or 1.0
        self._sum_to_one = sum_to_one
        gram = gram / self.scale
        # Fractions that sum to one cannot move along (1, ..., 1), so flatness there is harmless.
        curvature = gram + 1.0 / count if sum_to_one else gram
        self._independent = bool(np.linalg.eigvalsh(curvature)[0] > _DEPENDENT_BELOW)
        self._tolerance = _TOLERANCE if self._independent else _DEPENDENT_TOLERANCE
        ridged = gram if self._independent else gram + _RIDGE * np.eye(count)
        self._diagonal = np.diag(ridged).copy()
        self._direct = DirectSubsets(ridged, sum_to_one)
        self._method: TabledSubsets | GrowingSupports = (
            TabledSubsets(ridged, sum_to_one, self._tolerance)
            if count <= (MOST_TABLED if self._independent else _MOST_TABLED_DEPENDENT)
            else GrowingSupports(gram, sum_to_one, self._tolerance)
        )
        # Of equal spectra the first is preferred, or rounding would choose among them.
        apart = np.diag(gram)[:, None] + np.diag(gram) - 2 * gram
        self._handicap = _TOLERANCE * np.tril(apart < _RIDGE, -1).sum(axis=1)

    def solve(self, terms: Array, check: Check = never_cancel) -> Array:
        """Fractions, (pixels, width), from rows of: b / scale, then 1, then zeros."""
        if self._handicap.any():
            terms = terms - np.pad(self._handicap, (0, self.width - self.count))
        careful: Subsets = self._direct
        if isinstance(self._method, GrowingSupports):
            fractions, unsettled = self._method.solve(terms, check)
        elif self._independent:
            fractions, unsettled = self._method.pivot(terms, _PIVOT_PASSES)
            careful = self._method
        else:
            fractions = self._descend(terms, self._method, check)
            unsettled = np.flatnonzero(self._method.imprecise(fractions > 0))
        if len(unsettled):
            fractions[unsettled] = self._descend(terms[unsettled], careful, check)
        return np.maximum(fractions, 0.0, out=fractions)

    def _descend(self, terms: Array, subsets: Subsets, check: Check) -> Array:
        fractions = np.zeros_like(terms)
        pending = np.arange(len(terms))
        if self._sum_to_one:
            fractions[pending, (terms[:, : self.count] - self._diagonal / 2).argmax(axis=1)] = 1.0
        active = fractions > 0
        # Every step lowers the error. The bound only ends loops on rounding noise at the optimum.
        for _ in range(30 + 10 * self.count):
            if not len(pending):
                break
            check()
            pending, active, answer = _fit(subsets, pending, active, terms)
            target = answer * active
            overshoots = any_in_row(target < 0)
            entering = answer.argmin(axis=1)
            improvable = answer[np.arange(len(answer)), entering] < -self._tolerance
            grow = np.flatnonzero(improvable & ~overshoots)
            active[grow, entering[grow]] = True
            shrink = np.flatnonzero(overshoots)
            target[shrink], leaving = _step_to_edge(fractions[pending[shrink]], target[shrink])
            active[shrink, leaving] = False
            put_rows(fractions, pending, target)
            again = np.flatnonzero(improvable | overshoots)
            pending, active = pending.take(again), active.take(again, axis=0)
        return fractions


def _fit(
    subsets: Subsets, pending: Array, active: Array, terms: Array
) -> tuple[Array, Array, Array]:
    """The pending pixels and their subsets in a new order, with the answer for each."""
    keys = subsets.keys(active)
    order = np.argsort(keys, kind="stable")
    pending, active = pending.take(order), active.take(order, axis=0)
    return pending, active, subsets.solve(keys.take(order), active, terms.take(pending, axis=0))


def _step_to_edge(start: Array, target: Array) -> tuple[Array, Array]:
    """Move toward the target until the first fraction reaches zero; also says which one did."""
    room = np.full_like(start, np.inf)
    np.divide(start, start - target, out=room, where=target < 0)
    rows, leaving = np.arange(len(start)), room.argmin(axis=1)
    moved = np.maximum(start + room[rows, leaving][:, None] * (target - start), 0.0)
    moved[rows, leaving] = 0.0
    return moved, leaving
