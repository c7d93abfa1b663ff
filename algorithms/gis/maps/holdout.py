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

_TRAINING_PIXELS, _ALL_TRAINING_PIXELS = (300, 1500), 24_000
_MOST_PIXELS, _MOST_VALUES = 100_000, 5_000_000
_FEWEST_PATCHES, _PATCHES_FOR_MANY, _MANY_UNITS = 6, 4, 30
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
    names, check = list(sampled.pixels), log.check_cancelled
    numbers = np.array([0, *(units.names.index(name) + 1 for name in names)])
    margin = smoothing_radius(max(one.smoothing for one in options))
    patches, positions = _test_patches(image, units, sampled, numbers, margin, log.part(0.15))
    tested, drawing = patches.labels > 0, Drawing.of(units, image.grid)
    whole = [unit.sample for unit in sampled.pixels.values()]
    most = int(np.clip(_ALL_TRAINING_PIXELS / len(names), *_TRAINING_PIXELS))
    learning = [one.where(np.arange(min(len(one), most))) for one in whole]
    checked = [_by_feature(one, k, drawing, len(names)) for one, k in zip(whole, numbers[1:])]

    # The pixels to learn from, to check features by and to test all get their folds together.
    samples = [_joined(learning), _joined(checked), (positions[tested], patches.labels[tested])]
    everywhere, own = np.hstack(samples)
    known, first = np.unique(everywhere, return_index=True)
    held = hold_out(
        drawing.labels(known, numbers[own[first]]), _unmapped(image, units), FOLDS, check
    )
    training = {
        name: (one, held.folds[np.searchsorted(known, one.positions)])
        for name, one in zip(names, learning)
    }
    tests = np.searchsorted(known, positions[tested])
    patches.folds[tested] = held.folds[tests]
    runner = on_threads(log, _MOST_FOLDS_AT_ONCE)
    validation = cross_validate(training, patches, image.bands, options, runner, check)
    if validation is None:
        return Tested(None, None, [])

    mapped = patches.labels[tested].astype(np.intp)
    answers = Answers(mapped, validation.found[tested], patches.weights[mapped], held.groups[tests])
    claim = Claim.of(answers.where(held.testable[tests] & (answers.found > 0)), len(names), held)
    places, mapped = _joined(checked)
    checks, values = np.searchsorted(known, places), np.hstack([one.pixels for one in checked])
    found, confidence = validation.second_opinion(values, held.folds[checks], names)
    features = drawing.at(places, numbers[mapped])[0] * held.testable[checks]
    return Tested(validation, claim, suspects(features, mapped, found, confidence))


def _joined(samples: Sequence[Sample]) -> tuple[Array, Array]:
    """The positions in all units' samples, and each one's unit."""
    units = np.repeat(np.arange(1, len(samples) + 1), [len(one) for one in samples])
    return np.concatenate([one.positions for one in samples]), units


def _test_patches(
    image: Image, units: UnitMap, sampled: SampledUnits, numbers: Array, margin: int, log: Log
) -> tuple[Patches, Array]:
    """With their folds still to be filled in, and the position of each of their labels."""
    grid, chosen = image.grid, _chosen_patches(image, sampled, margin)
    corners = np.unique(np.concatenate(list(chosen.values())))
    windows = [Window(at // grid.width, at % grid.width, PATCH, PATCH) for at in corners.tolist()]
    pixels, layout, drawn = _read_patches(image, units, windows, margin, log)
    labels = np.zeros_like(drawn)
    for number, name in enumerate(sampled.pixels, start=1):
        own = np.searchsorted(corners, chosen[name])
        labels[own] += (drawn[own] == numbers[number]) * np.uint8(number)
    mapped = np.array([0, *sampled.mapped.values()])
    weights = mapped / np.maximum(np.bincount(labels[labels > 0], minlength=len(mapped)), 1)
    positions = np.array([grid.positions(window) for window in windows])
    return Patches(pixels, layout, labels, np.zeros_like(labels), weights), positions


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
    count = _FEWEST_PATCHES if len(ranked) < _MANY_UNITS else _PATCHES_FOR_MANY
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
