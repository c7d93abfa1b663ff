"""The bounded sample of an image and a map on which mapping is cross-validated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array, has_data, scramble
from ....core.checking.claim import Answers, Claim
from ....core.checking.doubts import Suspect, suspects
from ....core.checking.holdout import hold_out
from ....core.statistics.folds import FOLDS
from ....core.statistics.sample import Sample
from ....core.statistics.validation import Patches, Validation, cross_validate
from ....core.unmixing.mapper import Settings
from ....core.unmixing.smoothing import smoothing_radius
from ..log import Log
from ..rasters.blocks import on_threads, run_in_order
from ..rasters.grid import Window
from ..rasters.image import Image
from .drawing import Drawing, places_of
from .sampling import PATCH, SampledUnits
from .unit_map import UnitMap

_TRAINING_PIXELS = 1500
_MOST_PIXELS, _MOST_VALUES = 100_000, 5_000_000
_FEWEST_PATCHES = 6
_MOST_FOLDS_AT_ONCE = 2  # each holds a copy of the sample
_GROUND_ROWS, _GROUND_COLUMNS = 24, 150
# A map with less unmapped ground is there to be checked, so its polygons are held out whole.
_LEAST_UNMAPPED = 0.25
_PIXELS_PER_FEATURE, _MOST_CHECKED = (5, 25), 50_000


@dataclass(frozen=True)
class Tested:
    validation: Validation | None
    claim: Claim | None
    suspects: list[Suspect]


def validate(
    image: Image, units: UnitMap, sampled: SampledUnits, options: Sequence[Settings], log: Log
) -> Tested:
    grid, names = image.grid, list(sampled.pixels)
    numbers = np.array([0, *(units.names.index(name) + 1 for name in names)])
    margin = smoothing_radius(max(one.smoothing for one in options))
    chosen = _chosen_patches(image, sampled, margin)
    corners = np.unique(np.concatenate(list(chosen.values())))
    windows = [Window(at // grid.width, at % grid.width, PATCH, PATCH) for at in corners.tolist()]
    pixels, layout, drawn = _read_patches(image, units, windows, margin, log.part(0.15))
    labels = np.zeros_like(drawn)
    for number, name in enumerate(names, start=1):
        own = np.searchsorted(corners, chosen[name])
        labels[own] += (drawn[own] == numbers[number]) * np.uint8(number)
    tested = labels > 0
    mapped = np.array([0, *(sampled.mapped[name] for name in names)])
    weights = mapped / np.maximum(np.bincount(labels[tested], minlength=len(mapped)), 1)

    # Three samples get their folds together: to learn from, to check features by, and to test.
    drawing = Drawing.of(units, grid)
    whole = [unit.sample for unit in sampled.pixels.values()]
    learning = [one.where(np.arange(min(len(one), _TRAINING_PIXELS))) for one in whole]
    checked = [_by_feature(one, k, drawing, len(names)) for one, k in zip(whole, numbers[1:])]
    positions = [one.positions for one in (*learning, *checked)]
    own = np.repeat(np.tile(np.arange(1, len(numbers)), 2), list(map(len, positions)))
    at = np.concatenate([*positions, np.array([grid.positions(w) for w in windows])[tested]])
    own = np.concatenate([own, labels[tested]])
    held = hold_out(
        drawing.labels(at, numbers[own]), _unmapped(image, units), FOLDS, log.check_cancelled
    )
    ends = np.cumsum(list(map(len, positions)))
    checks, tests = slice(ends[len(names) - 1], ends[-1]), slice(ends[-1], None)

    folds = np.zeros_like(labels)
    folds[tested] = held.folds[tests]
    training = dict(zip(names, zip(learning, np.split(held.folds, ends))))
    patches, runner = (
        Patches(pixels, layout, labels, folds, weights),
        on_threads(log, _MOST_FOLDS_AT_ONCE),
    )
    validation = cross_validate(
        training, patches, image.bands, options, runner, log.check_cancelled
    )
    if validation is None:
        return Tested(None, None, [])
    answers = Answers(own[tests], validation.found[tested], weights[own[tests]], held.groups[tests])
    claim = Claim.of(answers.where(held.testable[tests] & (answers.found > 0)), len(names), held)
    values = np.hstack([one.pixels for one in checked])
    found, confidence = validation.second_opinion(values, held.folds[checks], names)
    features = drawing.at(at[checks], numbers[own[checks]])[0] * held.testable[checks]
    return Tested(validation, claim, suspects(features, own[checks], found, confidence))


def _by_feature(sample: Sample, number: int, drawing: Drawing, units: int) -> Sample:
    """A few pixels of each feature, but none of a polygon that the sample has barely touched."""
    features, outcrops = drawing.at(sample.positions, np.full(len(sample), number))
    order = np.argsort(features, kind="stable")
    ranks = np.empty(len(order), np.intp)
    ranks[order] = np.arange(len(order)) - np.searchsorted(features[order], features[order])
    fewest, most = _PIXELS_PER_FEATURE
    enough = np.bincount(features)[features] >= np.minimum(fewest, drawing.pixels_of(outcrops) / 9)
    kept = order[(enough & (ranks < most))[order]]
    return sample.where(kept[: _MOST_CHECKED // units])


def _unmapped(image: Image, units: UnitMap) -> Array:
    """The places of some pixels that have data and no unit, from a few rows."""
    grid, found, total = image.grid, [], 0
    for row in np.unique(
        ((np.arange(_GROUND_ROWS) + 0.5) / _GROUND_ROWS * grid.height).astype(int)
    ).tolist():
        line, few = (
            Window(row, 0, 1, grid.width),
            (0, slice(None, None, grid.width // _GROUND_COLUMNS + 1)),
        )
        valid = has_data(image.read(line))[few]
        found.append(grid.positions(line)[few][valid & (units.labels(line)[few] == 0)])
        total += int(valid.sum())
    positions = np.concatenate(found)
    return places_of(
        positions[: len(positions) * (len(positions) >= _LEAST_UNMAPPED * total)], grid
    )


def _chosen_patches(image: Image, sampled: SampledUnits, margin: int) -> dict[str, Array]:
    """For each unit the corners of a random set of the patches that it occurs in."""
    budget = min(_MOST_PIXELS, _MOST_VALUES // len(image.bands))
    if image.grid.pixels <= budget:
        return sampled.patches
    ranked = {name: own[np.argsort(scramble(own))] for name, own in sampled.patches.items()}
    affordable = budget // (PATCH + 2 * margin) ** 2
    count = _FEWEST_PATCHES
    while (
        count < affordable
        and len(np.unique(np.concatenate([own[: count + 1] for own in ranked.values()])))
        <= affordable
    ):
        count += 1
    return {name: own[:count] for name, own in ranked.items()}


def _read_patches(
    image: Image, units: UnitMap, windows: Sequence[Window], margin: int, log: Log
) -> tuple[Array, Array, Array]:
    """The pixels, each once; where each patch finds its own; and the units on valid pixels."""
    grid = image.grid
    read: list[tuple[Array, Array, Array]] = []

    def work(window: Window) -> tuple[Array, Array, Array]:
        block = image.read(window.grown(margin))
        valid = has_data(block)
        positions = np.where(valid, grid.positions(window.grown(margin)), -1)
        return block, positions, units.labels(window) * valid[window.within(window.grown(margin))]

    run_in_order(windows, work, lambda _, result: read.append(result), log)
    blocks, positions, labels = zip(*read)
    _, first, layout = np.unique(np.array(positions), return_index=True, return_inverse=True)
    pixels = np.stack(blocks, axis=1).reshape(len(image.bands), -1)[:, first]
    return pixels, layout.reshape(np.shape(positions)), np.array(labels)
