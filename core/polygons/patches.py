"""The connected patches of a class map, and the borders between them.

Pixels of a class that meet at a corner are joined, so that a slanting dyke is one patch. Where two
classes cross at a corner, the one that is rarer there gets through.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .strips import Strips

FALLING, RISING = 1, 2  # the diagonal that is joined at a corner
Progress = Callable[[float], object]  # takes the share that is done, and may cancel by raising
_MOST_PATCHES = 1_500_000


def corner_links(classes: Array) -> Array:
    """`FALLING`, `RISING` or 0 for each corner between four pixels."""
    north_west, north_east = classes[:-1, :-1], classes[:-1, 1:]
    south_west, south_east = classes[1:, :-1], classes[1:, 1:]
    apart = (north_west != north_east) & (north_west != south_west)
    apart &= (south_east != north_east) & (south_east != south_west)
    falling, rising = apart & (north_west == south_east), apart & (north_east == south_west)
    links = falling * np.int8(FALLING) + rising * np.int8(RISING)
    rows, columns = np.nonzero(falling & rising)
    steps = np.arange(4)
    padded = np.pad(classes, 1, mode="edge")
    around = padded[rows[:, None, None] + steps[:, None], columns[:, None, None] + steps]
    first, second = ((around == around[:, 1:2, k : k + 1]).sum(axis=(1, 2)) for k in (1, 2))
    links[rows, columns] = np.where(first <= second, FALLING, RISING)
    return np.asarray(links)


def groups(count: int, one: Array, other: Array) -> Array:
    """A number from 0 for each of `count` things, the same for any that these pairs connect."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    graph = coo_matrix((np.ones(len(one)), (one, other)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def label(classes: Array, links: Array | None = None) -> Array:
    """Each pixel's patch, numbered from 0."""
    links = corner_links(classes) if links is None else links
    starts = np.ones(classes.shape, bool)
    starts[:, 1:] = classes[:, 1:] != classes[:, :-1]
    runs = np.cumsum(starts, dtype=np.int32).reshape(classes.shape) - 1
    below = (classes[:-1] == classes[1:]) & (starts[:-1] | starts[1:])
    falling, rising = links == FALLING, links == RISING
    one = [runs[:-1][below], runs[:-1, :-1][falling], runs[:-1, 1:][rising]]
    other = [runs[1:][below], runs[1:, 1:][falling], runs[1:, :-1][rising]]
    return np.asarray(groups(runs[-1, -1] + 1, np.concatenate(one), np.concatenate(other))[runs])


@dataclass(frozen=True)
class Borders:
    """Each pair of patches that touch, and along how many pixel sides."""

    one: Array
    other: Array
    length: Array

    @classmethod
    def summed(cls, one: Array, other: Array, length: Array | None = None) -> Borders:
        """With each pair once, and no patch beside itself."""
        apart = one != other
        keys = np.minimum(one, other)[apart].astype(np.int64) << 32 | np.maximum(one, other)[apart]
        if length is None:
            keys, total = np.unique(keys, return_counts=True)
        else:
            keys, pair = np.unique(keys, return_inverse=True)
            total = np.bincount(pair, length[apart], len(keys))
        return cls(*(part.astype(np.int32) for part in (keys >> 32, keys & 0xFFFFFFFF, total)))

    @classmethod
    def of(cls, labels: Array) -> Borders:
        """The first row is only the one above: its own borders belong to the strip before."""
        sides = [(labels[1:, :-1], labels[1:, 1:]), (labels[:-1], labels[1:])]
        pairs = [(one[one != other], other[one != other]) for one, other in sides]
        return cls.summed(*map(np.concatenate, zip(*pairs)))


@dataclass(frozen=True)
class Patches:
    """The class, area and pixel count of each patch."""

    classes: Array
    areas: Array
    pixels: Array

    @classmethod
    def of(cls, classes: Array, labels: Array, row_areas: Array) -> Patches:
        """`row_areas` has a pixel's area on each row but the first, which is not counted."""
        own = np.zeros(labels.max() + 1, np.int16)
        own[labels] = classes
        counted = labels[1:].reshape(-1)
        areas = np.bincount(counted, np.repeat(row_areas, labels.shape[1]), len(own))
        return cls(own, areas, np.bincount(counted, minlength=len(own)))

    def joined(self, numbers: Array) -> Patches:
        """Those of one new number as one patch. They must share their class."""
        classes = np.zeros(numbers.max() + 1, np.int16)
        classes[numbers] = self.classes
        return Patches(classes, np.bincount(numbers, self.areas), np.bincount(numbers, self.pixels))


def areas_of_rows(row_areas: Array, top: int, bottom: int) -> Array:
    """A pixel's area on these rows, which may reach past the map."""
    return np.asarray(row_areas[np.arange(top, bottom).clip(0, len(row_areas) - 1)])


class Census:
    """The patches of a whole map, found strip by strip."""

    def __init__(self, strips: Strips, row_areas: Array, progress: Progress) -> None:
        self.strips = strips
        self._first: dict[int, int] = {}
        parts, borders, seams, count, above = [], [], [], 0, None
        for top, bottom in strips.spans():
            progress(top / strips.height)
            classes, labels, _ = self._local(top, bottom)
            parts.append(Patches.of(classes, labels, areas_of_rows(row_areas, top, bottom)))
            self._first[top], labels = count, labels + count
            count += len(parts[-1].classes)
            if count > _MOST_PATCHES:
                raise InputError(
                    f"The map would have over {_MOST_PATCHES:,} polygons. Raise the least area, "
                    "or clip the raster."
                )
            borders.append(Borders.of(labels))
            seams.append(np.array([labels[0] if above is None else above, labels[0]]))
            above = labels[-1].copy()
        self._numbers = numbers = groups(count, *np.concatenate(seams, axis=1))
        self.patches = Patches(*_end_to_end(parts)).joined(numbers)
        one, other, length = _end_to_end(borders)
        self.borders = Borders.summed(numbers[one], numbers[other], length)

    def _local(self, top: int, bottom: int) -> tuple[Array, Array, Array]:
        wider = self.strips.read(top - 2, bottom + 1)
        classes, links = wider[1:-1], corner_links(wider)[1:-1]
        return classes, label(classes, links), links

    def read(self, top: int, bottom: int) -> tuple[Array, Array]:
        """The patch of each pixel of a span and of the row above it, and the corner links."""
        _, labels, links = self._local(top, bottom)
        return self._numbers[labels + self._first[top]], links


def _end_to_end(parts: list[Patches] | list[Borders]) -> list[Array]:
    return [np.concatenate(arrays) for arrays in zip(*(vars(part).values() for part in parts))]
