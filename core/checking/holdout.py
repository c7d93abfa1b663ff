"""Folds that make the test look like the job.

Held-out labels should lie as far from the remaining labels as the unmapped ground lies from all of
them. This is nearest-neighbour distance matching in k folds (Linnenbrink et al. 2024): labels are
held out by square cells, and the size of the cells is the one that matches best.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, scramble
from ..cancel import Check, never_cancel
from ..statistics.folds import fit_folds

_MOST_MEASURED = 4000
_MOST_DEALT_IN_TURN = 400
_QUANTILES = np.linspace(0.05, 0.95, 19)
_MEDIAN = len(_QUANTILES) // 2
# A map that leaves no ground to predict is tested in cells of this share of its width.
_CELL_OF_A_FULL_MAP = 0.2
_LARGEST_UNCUT = 4  # cells, in a full map
_FEWEST_TO_LEARN_FROM = 10


@dataclass(frozen=True)
class Labels:
    """A sample of the labelled pixels."""

    places: Array  # (pixels, 2): down and across, in pixels that are square on the ground
    units: Array  # from 0
    outcrops: Array  # the patch of one unit's polygons that it lies in; 0 for a station
    bulk: Array  # that patch's pixels if it is part of a map, and 0 if it stands alone
    weights: Array  # how much ground it stands for

    def where(self, chosen: Array | slice) -> Labels:
        """Some of the pixels."""
        return Labels(*(own[chosen] for own in vars(self).values()))


@dataclass(frozen=True)
class HoldOut:
    """Distances are medians, in pixels, and NaN where there is nothing to measure."""

    folds: Array  # of each pixel, from 0; a unit that has one outcrop is cut into blocks
    testable: Array  # whether the pixel's answer counts
    groups: Array  # what was held out together: the nearest thing to independent samples
    tested_at: float  # from a held-out label to the remaining ones
    needed_at: float  # from unmapped ground to the labels
    cut: bool = False  # units had to be tested on parts of their only outcrop, which flatters


def hold_out(labels: Labels, ground: Array, count: int, check: Check = never_cancel) -> HoldOut:
    """Four or more folds. `ground` is a sample of the unmapped pixels' places, and may be empty.

    Only places and sizes decide, so the units' numbers do not matter.
    """
    from scipy.spatial import cKDTree

    width = float(np.sqrt(np.prod(np.ptp(labels.places, axis=0) + 1)))
    # Holes in a map cut across its outcrops, so the test does too. In a full map it need not.
    largest = 0 if len(ground) else _LARGEST_UNCUT * (width * _CELL_OF_A_FULL_MAP) ** 2
    whole = (labels.outcrops > 0) & (labels.bulk <= largest)
    anchors = np.where(whole[:, None], _middles(labels), labels.places) - labels.places.min(axis=0)
    measured = np.argsort(_keys(np.round(labels.places * 16)), kind="stable")[:_MOST_MEASURED]
    few = labels.where(measured)
    if len(ground):
        needed = np.quantile(cKDTree(few.places).query(ground)[0], _QUANTILES)
        sides = [1.0, *np.geomspace(max(needed[_MEDIAN], 2.0), max(width / 2, 2.0), 12)]
    else:
        needed, sides = np.full(len(_QUANTILES), np.nan), [width * _CELL_OF_A_FULL_MAP]
    tried: list[tuple[float, float, float]] = []
    for side in sides:
        check()
        folds = _dealt(_cells(anchors[measured], side), few.units, count)
        tested = _quantiles(_distances_to_the_rest(few.places, folds), few.weights)
        gap = np.abs(np.log(tested + 1) - np.log(needed + 1)).mean()
        # Wider cells cost labels to learn from and units to test, so they must match better.
        lost = 1 - _testable(few.units, folds).sum() / len(np.unique(few.units))
        gap += 0.01 * len(tried) + lost
        tried.append((float(np.nan_to_num(gap, nan=np.inf)), side, tested[_MEDIAN]))
    _, side, tested_at = min(tried)
    groups = _cells(anchors, side)
    folds = _dealt(groups, labels.units, count)
    testable = _testable(labels.units, folds)
    for unit in np.unique(labels.units[~testable[labels.units]]):
        own = np.flatnonzero(labels.units == unit)
        places, one_piece = labels.places[own].T, np.zeros(len(own), np.intp)
        folds[own] = fit_folds(places, one_piece, 0)(places, one_piece)
    cut = bool(np.count_nonzero(testable) < 2)
    if cut:
        groups, testable, tested_at = groups * count + folds, _testable(labels.units, folds), np.nan
    needed_at = float(needed[_MEDIAN])
    return HoldOut(folds, testable[labels.units], groups, float(tested_at), needed_at, cut)


def _testable(units: Array, folds: Array) -> Array:
    """For each unit number, whether more than a sliver is left when its largest fold is out."""
    counts = np.zeros((units.max() + 1, folds.max() + 1))
    np.add.at(counts, (units, folds), 1)
    totals = counts.sum(axis=1)
    rest = totals - counts.max(axis=1)
    return np.asarray((rest > 0) & (rest >= np.minimum(_FEWEST_TO_LEARN_FROM, totals / 20)))


def _distances_to_the_rest(places: Array, folds: Array) -> Array:
    """From each place to the nearest in another fold; NaN where there is only one fold."""
    from scipy.spatial import cKDTree

    distances = np.full(len(places), np.nan)
    for fold in np.unique(folds):
        held = folds == fold
        if not held.all():
            distances[held] = cKDTree(places[~held]).query(places[held])[0]
    return distances


def _middles(labels: Labels) -> Array:
    _, outcrop, sizes = np.unique(labels.outcrops, return_inverse=True, return_counts=True)
    middles = np.column_stack([np.bincount(outcrop, along) / sizes for along in labels.places.T])
    return np.asarray(middles[outcrop])


def _keys(whole_places: Array) -> Array:
    down, across = whole_places.astype(np.int64).T
    return scramble(down * 2**31 + across)


def _cells(anchors: Array, side: float) -> Array:
    """Numbered from 0 in a random order."""
    keys = _keys(np.floor(anchors / side + 1e-6))
    return np.asarray(np.unique(keys, return_inverse=True)[1])


def _dealt(cells: Array, units: Array, count: int) -> Array:
    """Each cell goes to the fold that has least of its units, so that no unit sits in one fold."""
    total, kinds = cells.max() + 1, units.max() + 1
    if total > _MOST_DEALT_IN_TURN:
        pairs = np.unique(cells * kinds + units)
        return np.asarray(_dealt_round(pairs // kinds, pairs % kinds, count)[cells])
    shares = np.bincount(cells * kinds + units, minlength=total * kinds).reshape(total, -1)
    shares = shares / np.maximum(shares.sum(axis=0), 1)
    loads, folds = np.zeros((count, kinds)), np.zeros(total, np.intp)
    for cell in np.argsort(-np.round(shares.max(axis=1), 9), kind="stable"):
        crowding = loads @ shares[cell] + 1e-4 * loads.sum(axis=1)
        folds[cell] = np.round(crowding, 9).argmin()
        loads[folds[cell]] += shares[cell]
    return np.asarray(folds[cells])


def _dealt_round(cells: Array, units: Array, count: int) -> Array:
    """From the sorted pairs that occur: round the folds, unit after unit.

    A cell counts for the rarest unit in it.
    """
    total = cells[-1] + 1
    _, first, unit, sizes = np.unique(units, True, True, True)
    rarity = (sizes * total + cells[first])[unit]
    owners = np.minimum.reduceat(rarity, np.flatnonzero(np.diff(cells, prepend=-1)))
    folds = np.empty(total, np.intp)
    folds[np.argsort(owners, kind="stable")] = np.arange(total) % count
    return folds


def _quantiles(values: Array, weights: Array) -> Array:
    order = np.argsort(values, kind="stable")
    reached = np.cumsum(weights[order]) / weights.sum()
    return np.asarray(values[order][np.searchsorted(reached, _QUANTILES)])
