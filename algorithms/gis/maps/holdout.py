"""The bounded sample of an image and a map on which mapping is cross-validated."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array, has_data, scramble
from ....core.statistics.folds import UnitFolds, fit_folds
from ....core.statistics.sample import Sample
from ....core.statistics.validation import Patches, Training, Trials, Validation, cross_validate
from ....core.unmixing.mapper import Settings
from ....core.unmixing.smoothing import smoothing_radius
from ..log import Log
from ..rasters.blocks import run_in_order
from ..rasters.grid import Window
from ..rasters.image import Image
from .sampling import PATCH, SampledUnits
from .unit_map import UnitMap

_TRAINING_PIXELS = 1500
_MOST_PIXELS, _MOST_VALUES = 100_000, 5_000_000
_FEWEST_PATCHES = 6
_MOST_FOLDS_AT_ONCE = 2  # each holds a copy of the sample
_MOST_GROUP_CELLS = 1_000_000


@dataclass(frozen=True)
class _FoldLookup:
    """The fold of any pixel of one unit, by the group of touching polygons that it lies in."""

    folds: UnitFolds
    groups: Array
    cell: int

    def __call__(self, places: Array) -> Array:
        return self.folds(places, self.groups[places[0] // self.cell, places[1] // self.cell])


def validate(
    image: Image, units: UnitMap, sampled: SampledUnits, options: Sequence[Settings], log: Log
) -> tuple[Validation | None, list[str]]:
    """Also names the units that had to be cut into blocks."""
    margin = smoothing_radius(max(one.smoothing for one in options))
    chosen = _chosen_patches(image, sampled, margin)
    corners = np.unique(np.concatenate(list(chosen.values())))
    windows = [
        Window(at // image.grid.width, at % image.grid.width, PATCH, PATCH)
        for at in corners.tolist()
    ]
    pixels, layout, drawn = _read_patches(image, units, windows, margin, log.part(0.15))
    labels, folds = np.zeros_like(drawn), np.zeros_like(drawn)
    weights = np.zeros(len(sampled.pixels) + 1)
    training, in_blocks = {}, []
    for number, (name, unit) in enumerate(sampled.pixels.items(), start=1):
        log.check_cancelled()
        own = units.names.index(name) + 1
        sample = unit.sample.where(np.arange(min(len(unit.sample), _TRAINING_PIXELS)))
        fold_of = _fit_lookup(image, units, own, unit.sample, number)
        training[name] = (sample, fold_of(np.array(np.divmod(sample.positions, image.grid.width))))
        tested = (drawn == own) & np.isin(corners, chosen[name])[:, None, None]
        patch, row, column = np.nonzero(tested)
        labels[tested] = number
        folds[tested] = fold_of(
            np.array(np.divmod(corners[patch], image.grid.width)) + [row, column]
        )
        weights[number] = sampled.mapped[name] / max(len(patch), 1)
        if fold_of.folds.in_blocks:
            in_blocks.append(name)
    patches = Patches(pixels, layout, labels, folds, weights)
    return _cross_validate(training, patches, image, options, log), in_blocks


def _cross_validate(
    training: Training, patches: Patches, image: Image, options: Sequence[Settings], log: Log
) -> Validation | None:
    def on_threads(
        work: Callable[[tuple[int, ...]], Trials], items: list[tuple[int, ...]]
    ) -> list[Trials]:
        done: list[Trials] = []
        run_in_order(items, work, lambda _, trials: done.append(trials), log, _MOST_FOLDS_AT_ONCE)
        return done

    return cross_validate(training, patches, image.bands, options, on_threads, log.check_cancelled)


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


def _fit_lookup(image: Image, units: UnitMap, own: int, sample: Sample, first: int) -> _FoldLookup:
    """A large image has coarse cells, so polygons that nearly touch are held out together."""
    from scipy.ndimage import label

    grid = image.grid
    cell = math.ceil(math.sqrt(grid.pixels / _MOST_GROUP_CELLS))
    touched = units.shapes.burn(np.flatnonzero(units.shapes.numbers == own), grid.whole, cell, True)
    groups = label(touched, np.ones((3, 3)))[0]
    places = np.array(np.divmod(sample.positions, grid.width))
    return _FoldLookup(
        fit_folds(places, groups[places[0] // cell, places[1] // cell], first), groups, cell
    )
