"""MESMA (Roberts et al. 1998): each pixel gets the few spectra, plus shade, that fit it best."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, as_pixels, has_data, product
from ..errors import InputError
from .fractions import root_mean_square
from .geometry import span_of

MOST_MODELS = 200_000
# About a quarter of an hour on two cores.
MOST_PIXEL_MODELS = 5e11
USUAL_MAX_RMSE, USUAL_IMPROVEMENT = 0.025, 0.007
_TYPICAL_REFLECTANCE = 0.25
_SLACK = 1e-5  # a pure pixel lies exactly on the limits, and rounding must not push it out
_DEPENDENT_BELOW = 1e-7
_PIXELS_AT_ONCE, _MODELS_AT_ONCE = 512, 96


@dataclass(frozen=True)
class Limits:
    """What a model must keep to in a pixel, or be passed over."""

    fractions: tuple[float, float] = (-0.05, 1.05)
    shade: tuple[float, float] = (0.0, 0.8)
    # In the image's units. None means the usual figure, on bands scaled like reflectance.
    rmse: float | None = None
    improvement: float | None = None


@dataclass(frozen=True)
class Modelled:
    """NaN where there is no data, and where no model keeps the limits."""

    fractions: Array  # one band per unit, then shade
    spectra: Array  # for each unit, the row of its spectrum from 1; 0 if unused, -1 if unmodelled
    rmse: Array


@dataclass(frozen=True)
class _Batch:
    """Models of one size. The matrices take coordinates in the span of all spectra, then 1."""

    first: int
    bounded: Array  # (limits * models, span + 1): within -1 to 1 where the limit is kept
    explained: Array  # (size * models, span): squares add up to the energy that the model explains


@dataclass(frozen=True)
class _Level:
    members: Array  # (models, size)
    inverses: Array  # (models, size, span)
    batches: tuple[_Batch, ...]

    def best(self, coordinates: Array) -> Array:
        """The model with the least misfit among those in the limits, or -1."""
        size = self.members.shape[1]
        single = np.ones((coordinates.shape[1], len(coordinates) + 1), np.float32)
        single[:, :-1] = coordinates.T
        winners = np.full(len(single), -1)
        for start in range(0, len(single), _PIXELS_AT_ONCE):
            part = slice(start, start + _PIXELS_AT_ONCE)
            most = np.zeros(len(single[part]))
            for batch in self.batches:
                worst = product(batch.bounded, single[part].T)
                worst = np.abs(worst, out=worst).reshape(size + 1, -1, len(most)).max(axis=0)
                energy = product(batch.explained, coordinates[:, part])
                energy = energy.reshape(size, -1, len(most))
                energy = np.einsum("smp,smp->mp", energy, energy)
                energy *= worst <= 1
                top = energy.max(axis=0)
                better = np.flatnonzero(top > most)
                most[better] = top[better]
                winners[start + better] = batch.first + energy.T[better].argmax(axis=1)
        return winners


@dataclass(frozen=True)
class Mesma:
    """Make one with `fit_mesma`."""

    endmembers: Array
    unit_of: Array
    limits: Limits
    _to_span: Array
    _like_reflectance: Array  # a factor for each band
    _levels: tuple[_Level, ...]

    def apply(self, image: Array) -> Modelled:
        """Each pixel's best model, for an image with its bands first."""
        valid = has_data(image).reshape(-1)
        pixels = as_pixels(image).compress(valid, axis=1).astype(float)
        total, units = pixels.shape[1], int(self.unit_of.max()) + 1
        fractions, rmse = np.full((units + 1, total), np.nan), np.full(total, np.nan)
        spectra = np.full((units, total), -1, np.int16)
        usual = self.limits.improvement is None
        needed = USUAL_IMPROVEMENT if self.limits.improvement is None else self.limits.improvement
        scaling = self._like_reflectance if usual else np.ones(len(pixels))
        simpler, tried = np.full(total, np.inf), np.arange(total)
        for level in self._levels:
            if level is self._levels[-1]:
                # The largest models are the most, and of no use where none could gain enough.
                span = span_of(self.endmembers * scaling, sums_to_one=False)
                across = (np.eye(len(pixels)) - span.T @ span) * scaling
                least = root_mean_square(product(across, pixels))
                tried = np.flatnonzero(simpler - least >= needed - 1e-9)
            members, shares, residuals = self._best_of(level, pixels.take(tried, axis=1))
            plain = root_mean_square(residuals)
            as_reflectance = root_mean_square(residuals * self._like_reflectance[:, None])
            error = as_reflectance if usual else plain
            if self.limits.rmse is None:
                kept = as_reflectance <= USUAL_MAX_RMSE
            else:
                kept = plain <= self.limits.rmse
            better = kept & (simpler[tried] - error >= needed) & ~(plain >= rmse[tried])
            at, members, shares = tried[better], members[better], shares[better]
            simpler = np.where(kept, error, np.inf)
            fractions[:, at], spectra[:, at], rmse[at] = 0.0, 0, plain[better]
            fractions[self.unit_of[members], at[:, None]] = shares
            spectra[self.unit_of[members], at[:, None]] = members + 1
            fractions[-1, at] = 1 - shares.sum(axis=1)

        def placed(values: Array, nothing: float, dtype: type) -> Array:
            whole: Array = np.full((*values.shape[:-1], len(valid)), nothing, dtype)
            whole[..., valid] = values
            return whole.reshape(*values.shape[:-1], *image.shape[1:])

        dtype = np.result_type(image.dtype, np.float32).type
        return Modelled(
            placed(fractions, np.nan, dtype),
            placed(spectra, np.nan, np.float32),
            placed(rmse, np.nan, dtype),
        )

    def _best_of(self, level: _Level, pixels: Array) -> tuple[Array, Array, Array]:
        """Each pixel's spectra and their shares, and its residuals: NaN where there is no model."""
        coordinates = product(self._to_span, pixels)
        winners = level.best(coordinates)
        members = level.members.take(winners, axis=0)
        shares = np.einsum("psd,dp->ps", level.inverses.take(winners, axis=0), coordinates)
        shares[winners < 0] = np.nan
        fitted = np.einsum("ps,psb->bp", shares, self.endmembers.take(members, axis=0))
        return members, shares, pixels - fitted


def count_models(unit_of: Array, most_units: int) -> int:
    """The ways to take one spectrum from each of up to `most_units` units."""
    ways = [1] + [0] * most_units
    for spectra in np.bincount(unit_of).tolist():
        ways = [1] + [ways[k] + ways[k - 1] * spectra for k in range(1, most_units + 1)]
    return sum(ways[1:])


def check_workload(unit_of: Array, most_units: int, pixels: int) -> int:
    """The number of models, if trying them all would not take hours."""
    models = count_models(unit_of, most_units)
    limit = int(min(MOST_MODELS, MOST_PIXEL_MODELS / pixels))
    if models > limit:
        raise InputError(
            f"{len(unit_of)} spectra with up to {most_units} units in a pixel make {models:,} "
            f"models, and the limit for an image of this size is {limit:,}. Lower the most units "
            "in a pixel, select fewer spectra, or clip the image."
        )
    return models


def fit_mesma(
    endmembers: Array,
    unit_of: Array,
    most_units: int = 2,
    limits: Limits | None = None,
    whitening: Array | None = None,
    is_reflectance: bool = True,
) -> Mesma:
    """Models are compared by their weighted misfit, and held to the limits by their plain RMSE."""
    limits = limits or Limits()
    if limits.fractions[0] >= limits.fractions[1] or limits.shade[0] > limits.shade[1]:
        raise InputError("A lower limit on the fractions or the shade is above its upper limit.")
    check_workload(unit_of, most_units, 1)
    bands = endmembers.shape[1]
    whitening = np.eye(bands) if whitening is None else whitening
    to_span = span_of(endmembers @ whitening.T, sums_to_one=False) @ whitening
    by_unit = [np.flatnonzero(unit_of == unit) for unit in range(unit_of.max() + 1)]
    levels = []
    for size in range(1, min(most_units, len(by_unit), len(to_span)) + 1):
        groups = itertools.combinations(by_unit, size)
        members = np.array([model for group in groups for model in itertools.product(*group)])
        matrices = (endmembers @ to_span.T)[members]
        sizes = np.linalg.svd(matrices, compute_uv=False)
        sound = sizes[:, -1] > _DEPENDENT_BELOW * sizes[:, 0]
        if sound.any():
            levels.append(_level(members[sound], matrices[sound], limits))
    typical = np.abs(endmembers).mean(axis=0)
    scaling = (
        np.ones(bands)
        if is_reflectance
        else _TYPICAL_REFLECTANCE / np.where(typical > 0, typical, np.inf)
    )
    return Mesma(endmembers, unit_of, limits, to_span, scaling, tuple(levels))


def _level(members: Array, matrices: Array, limits: Limits) -> _Level:
    inverses = np.linalg.pinv(matrices).transpose(0, 2, 1)
    size = members.shape[1]
    # The shade limits are limits on the sum of the other fractions.
    ranges = np.array([limits.fractions] * size + [(1 - limits.shade[1], 1 - limits.shade[0])])
    rows = np.concatenate([inverses, inverses.sum(axis=1, keepdims=True)], axis=1)
    middles = np.broadcast_to(-ranges.mean(axis=1)[:, None], (*rows.shape[:2], 1))
    bounded = np.concatenate([rows, middles], axis=2) / (np.diff(ranges) / 2 + _SLACK)
    bases = np.linalg.svd(matrices, full_matrices=False)[2]

    def stacked(array: Array, first: int) -> Array:
        part = array[first : first + _MODELS_AT_ONCE]
        return np.ascontiguousarray(part.transpose(1, 0, 2).reshape(-1, array.shape[2]))

    starts = range(0, len(members), _MODELS_AT_ONCE)
    batches = (_Batch(k, stacked(bounded, k).astype(np.float32), stacked(bases, k)) for k in starts)
    return _Level(members, inverses, tuple(batches))
