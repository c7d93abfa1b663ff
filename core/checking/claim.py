"""What held-out answers say of a map's accuracy, and how sure that is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..statistics.accuracy import Confusion
from .holdout import HoldOut

_DRAWS = 400
_RANGE, _RANGE_DEVIATIONS = (0.05, 0.95), 1.645
_GOOD_FROM, _FAIR_FROM = 0.8, 0.55
# Balanced accuracy's share of the way from guessing to perfect, which matters with few units.
_GOOD_SKILL, _FAIR_SKILL = 0.72, 0.42
_MISSED_BELOW = 0.4
_WELL_KNOWN_FROM = (3, 0.7)  # outcrops or stations, or else the share that is found
# A unit is overdrawn if it gets this many times its share, and at least this much too much.
_OVERDRAWN_HELD_OUT, _OVERDRAWN_ON_THE_MAP = (2.5, 0.02), (5.0, 0.15)


@dataclass(frozen=True)
class Answers:
    """For held-out pixels. Units count from 1."""

    mapped: Array
    found: Array
    weights: Array  # how much ground each stands for
    groups: Array  # those of one group were held out together

    def where(self, chosen: Array) -> Answers:
        """Some of the pixels."""
        return Answers(*(own[chosen] for own in vars(self).values()))


@dataclass(frozen=True)
class Claim:
    """Ranges hold the true figure nine times in ten, if the labels are typical of the ground."""

    confusion: Confusion  # a unit that could not be tested has an empty row
    overall_range: tuple[float, float]
    balanced_range: tuple[float, float]
    groups: Array  # for each unit, on how many separate parts it was tested
    tested_at: float  # these three are as in `HoldOut`
    needed_at: float
    cut: bool

    @classmethod
    def of(cls, answers: Answers, units: int, held: HoldOut) -> Claim | None:
        """None for fewer than two units.

        Ranges come from drawing the groups anew, since the pixels of one repeat each other.
        """
        if len(np.unique(answers.mapped)) < 2:
            return None
        confusion = Confusion.of(answers.mapped, answers.found, units, answers.weights)
        parts, part = np.unique(answers.groups * (units + 1) + answers.mapped, return_inverse=True)
        group, unit = np.divmod(parts, units + 1)
        group = np.unique(group, return_inverse=True)[1]
        sizes = np.bincount(part, answers.weights)
        hits = np.bincount(part, answers.weights * (answers.mapped == answers.found))
        random, drawn = np.random.default_rng(0), []
        for _ in range(_DRAWS):
            counted = random.exponential(size=group.max() + 1)[group]
            right, whole = np.bincount(unit, counted * hits), np.bincount(unit, counted * sizes)
            drawn.append((right.sum() / whole.sum(), np.mean(right[whole > 0] / whole[whole > 0])))
        overall, balanced = (
            _widened(figure, np.quantile(draws, _RANGE), len(parts))
            for figure, draws in zip((confusion.overall, confusion.balanced), np.transpose(drawn))
        )
        groups = np.bincount(unit, minlength=units + 1)[1:]
        return cls(confusion, overall, balanced, groups, held.tested_at, held.needed_at, held.cut)

    @property
    def untested(self) -> Array:
        """True for each unit that the figures leave out."""
        return np.asarray(self.groups == 0)

    @property
    def grade(self) -> str:
        """One of good, fair and poor."""
        overall, balanced = self.confusion.overall, self.confusion.balanced
        chance = 1 / max(np.count_nonzero(self.groups), 2)
        skill = (balanced - chance) / (1 - chance)
        if min(overall, balanced) >= _GOOD_FROM and skill >= _GOOD_SKILL:
            return "good"
        return "fair" if (overall + balanced) / 2 >= _FAIR_FROM and skill >= _FAIR_SKILL else "poor"

    @property
    def need_labels(self) -> Array:
        """True for each unit that is untested, mostly missed, or doubtful and little sampled."""
        found, (parts, share) = np.nan_to_num(self.confusion.producers), _WELL_KNOWN_FROM
        return np.asarray((found < _MISSED_BELOW) | ((self.groups < parts) & (found < share)))

    def overdrawn(self) -> list[tuple[int, float, float]]:
        """(unit from 0, its share of the held-out answers, its true share there), worst first."""
        counts = self.confusion.counts / self.confusion.total
        # What an untested unit is given is wrong, but its true share is not known.
        given = np.where(self.untested, 0, counts.sum(axis=0))
        return _beyond(given, counts.sum(axis=1), *_OVERDRAWN_HELD_OUT)


@dataclass(frozen=True)
class Tally:
    """The pixels of a class map. It adds up block by block."""

    drawn: Array  # of each unit
    unlike: int  # like none of the units
    mapped: int  # with data

    @classmethod
    def of(cls, classes: Array, unlike: Array, units: int) -> Tally:
        """Ground that is `unlike` counts for no unit."""
        drawn = np.bincount(classes[~unlike], minlength=units + 1)[1:]
        return cls(drawn, int(unlike.sum()), int(drawn.sum() + unlike.sum()))

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            self.drawn + other.drawn, self.unlike + other.unlike, self.mapped + other.mapped
        )


def overdrawn_on_the_map(drawn: Array, labelled: Array) -> list[tuple[int, float, float]]:
    """As `Claim.overdrawn`, from each unit's pixels in the result and among the labels."""
    return _beyond(drawn / max(drawn.sum(), 1), labelled / labelled.sum(), *_OVERDRAWN_ON_THE_MAP)


def _beyond(given: Array, due: Array, times: float, more: float) -> list[tuple[int, float, float]]:
    over = np.flatnonzero((given >= times * due) & (given >= due + more))
    return [(int(k), float(given[k]), float(due[k])) for k in over[np.argsort((due - given)[over])]]


def _widened(share: float, ends: Array, samples: int) -> tuple[float, float]:
    """To Wilson's interval at least: a few groups that were all right still prove little."""
    pull = _RANGE_DEVIATIONS**2 / samples
    middle = (share + pull / 2) / (1 + pull)
    reach = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return float(max(min(ends[0], middle - reach), 0)), float(min(max(ends[1], middle + reach), 1))
