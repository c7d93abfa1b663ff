"""The fitted model, applied to one block of a map."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, as_pixels, trimmed
from ..cancel import Check, never_cancel
from ..checking.familiar import Familiar
from ..unmixing.fractions import dominant
from .blend import Blend, blended
from .coverage import best_sets
from .gaussians import softmax
from .layers import REACH, Scaling, context, local_means, radius_of
from .sources import MOST_COMPARED, MOST_KRIGED, RUGGED_REACH, SHARP, SMOOTHING, Sources

# Pixels times labels: a few seconds of kriging. A larger map is kriged on a lattice.
_MOST_PAIRS, _WIDEST_STEP = 1e9, 4
_LEAST_ODD_AROUND = 0.3  # a few odd pixels, such as a roof, are no ground of another kind


@dataclass(frozen=True)
class Model:
    """For the pixels that have one set of layers."""

    layers: Array  # true for those that it uses
    sources: Sources
    blend: Blend


@dataclass(frozen=True)
class Predicted:
    """Where no layer has data, the class is 0 and the rest is NaN."""

    probabilities: Array  # one band for each unit
    classes: Array
    confidence: Array  # the probability of the class, and 0 on ground that is like no unit
    unlike: Array

    @property
    def rival(self) -> Array:
        """The second likeliest class."""
        others = self.probabilities.copy()
        np.put_along_axis(others, np.maximum(self.classes[None], 1).astype(np.intp) - 1, 0, axis=0)
        return dominant(others)


@dataclass(frozen=True)
class Predictor:
    """Make one with `training.train`."""

    scaling: Scaling
    models: tuple[Model, ...]
    familiar: Familiar | None  # None without an image
    units: int
    aspect: float  # a pixel's width over its height
    step: int  # of the lattice on which the slowly changing sources are worked out

    @property
    def halo(self) -> int:
        """The margin that `apply` needs, in pixels."""
        return REACH + self.step - 1

    def apply(
        self, block: Array, row: int = 0, column: int = 0, check: Check = never_cancel
    ) -> Predicted:
        """To bands and evidence with a margin of `halo`, inside which is this row and column."""
        layers, spectral = self.scaling(block), self.scaling.spectral
        inner = trimmed(layers, self.halo)
        present = np.isfinite(inner)
        mapped = present.any(axis=0)
        totals = np.zeros((self.units, *mapped.shape), np.float32)
        if mapped.any():
            lattice = _Lattice(row, column, mapped.shape[0], mapped.shape[1], self.step)
            around = as_pixels(context(lattice.cut(layers), spectral, self.step))
            places = lattice.places() * [[1.0], [self.aspect]]
            choice = np.zeros(mapped.shape, np.intp)
            if len(self.models) > 1:
                sets = [model.layers for model in self.models]
                choice = best_sets(as_pixels(present), sets, spectral).reshape(mapped.shape)
            for number in np.flatnonzero(np.bincount(choice[mapped])).tolist():
                check()
                model = self.models[number]
                slow = model.sources.of_surroundings(around, places, model.blend)
                own = self._of_pixels(model, layers)
                if slow:
                    own += lattice.between(blended(slow, model.blend))
                np.copyto(totals, own, where=mapped & (choice == number))
        probabilities = softmax(totals)
        probabilities[:, ~mapped] = np.nan
        unlike = np.zeros(mapped.shape, bool)
        if self.familiar is not None:
            odd = self.familiar.unlike(trimmed(layers[:spectral], self.halo - radius_of(SMOOTHING)))
            in_a_patch = local_means(odd[None].astype(np.float32), SMOOTHING)[0] > _LEAST_ODD_AROUND
            unlike = trimmed(odd, radius_of(SMOOTHING)) & in_a_patch
        classes, confidence = dominant(probabilities), probabilities.max(axis=0)
        return Predicted(probabilities, classes, confidence * ~unlike, unlike)

    def _of_pixels(self, model: Model, layers: Array) -> Array:
        rugged = self.scaling.ruggedness(trimmed(layers, self.halo - RUGGED_REACH)).reshape(-1)
        margin = radius_of(SMOOTHING)
        layers = trimmed(layers, self.halo - margin)
        shape = (self.units, *layers.shape[1:])
        scores = model.sources.of_pixels(as_pixels(layers), rugged, model.blend)
        if not scores:
            return trimmed(np.zeros(shape, np.float32), margin)
        smooth = blended(scores, model.blend).reshape(shape)
        smooth[:, np.isnan(layers).all(axis=0)] = np.nan
        smooth = local_means(smooth, SMOOTHING)
        sharp = {source: model.blend[own] for source, own in SHARP.items() if own in model.blend}
        if sharp:
            smooth += trimmed(blended(scores, sharp).reshape(shape), margin)
        return smooth


def lattice_step(pixels: int, labels: int) -> int:
    """For a map of this size."""
    pairs = pixels * (min(labels, MOST_KRIGED) + min(labels, MOST_COMPARED))
    return min(math.ceil(math.sqrt(pairs / _MOST_PAIRS)), _WIDEST_STEP)


@dataclass(frozen=True)
class _Lattice:
    """Every `step`-th pixel of the whole map, as far as a block lies between them."""

    row: int
    column: int
    rows: int
    columns: int
    step: int

    def _nodes(self) -> list[Array]:
        return [
            np.arange(first // self.step, -(-(first + size - 1) // self.step) + 1) * self.step
            for first, size in ((self.row, self.rows), (self.column, self.columns))
        ]

    def cut(self, layers: Array) -> Array:
        """From the block with its halo, the nodes with a margin of `REACH`."""
        down, across = (
            slice(nodes[0] - first + self.step - 1, nodes[-1] - first + self.step + 2 * REACH)
            for nodes, first in zip(self._nodes(), (self.row, self.column))
        )
        return layers[:, down, across]

    def places(self) -> Array:
        return as_pixels(np.array(np.meshgrid(*self._nodes(), indexing="ij")))

    def between(self, values: Array) -> Array:
        """From (units, nodes) to the block's pixels, bilinearly."""
        values = values.reshape(-1, *map(len, self._nodes()))
        if self.step == 1:
            return values
        for axis, first, size in ((2, self.column, self.columns), (1, self.row, self.rows)):
            before, past = np.divmod(np.arange(size) + first % self.step, self.step)
            shares = (past / self.step).astype(np.float32).reshape(-1, *[1] * (2 - axis))
            low, high = values.take(before, axis), values.take(before + (past > 0), axis)
            high -= low
            high *= shares
            values = np.add(low, high, out=low)
        return values
