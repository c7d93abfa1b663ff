"""How alike spectra are: angle, distance, correlation, and the fit of their absorptions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..arrays import Array, as_pixels, product
from ..errors import InputError
from .continuum import continuum_removed
from .regions import Interval

# Shallower than this, the shape of an absorption is mostly noise.
LEAST_DEPTH = 0.02
MANY_BANDS = 20
_LEAST_PIXEL_DEPTH = 0.005


class Measure(IntEnum):
    """The ways of scoring how alike two spectra are."""

    ANGLE = 0
    EUCLIDEAN = 1
    CORRELATION = 2
    FEATURE_FIT = 3

    @property
    def higher_is_better(self) -> bool:
        """False for the angle and the distance."""
        return self >= Measure.CORRELATION

    @property
    def fewest_bands(self) -> int:
        """With fewer, every spectrum would match."""
        return (2, 1, 3, 4)[self]


# A good match: an angle of 0.1 radians, or a distance of that share of the spectrum's length.
_LEAST_ALIKE = {Measure.ANGLE: np.cos(0.1), Measure.CORRELATION: 0.8, Measure.FEATURE_FIT: 0.8}
_FURTHEST = 0.1


@dataclass(frozen=True)
class Matcher:
    """Make one with `fit_matcher`. A score is NaN where it has no meaning."""

    measure: Measure
    wavelengths: Array | None
    _references: Array
    intervals: Sequence[Interval] = ()

    def scores(self, image: Array) -> Array:
        """One band for each spectrum. Angles are in radians."""
        pixels = _prepared(
            self.measure, self.wavelengths, as_pixels(image), _LEAST_PIXEL_DEPTH, self.intervals
        )
        scores = product(self._references.T, pixels)
        if self.measure is Measure.EUCLIDEAN:
            squares = np.square(self._references).sum(axis=0)[:, None] + np.square(pixels).sum(
                axis=0
            )
            scores = np.sqrt(np.maximum(squares - 2 * scores, 0))
        else:
            np.clip(scores, -1, 1, out=scores)
        return np.asarray(np.arccos(scores) if self.measure is Measure.ANGLE else scores).reshape(
            -1, *image.shape[1:]
        )

    def by_unit(self, scores: Array, unit_of: Array) -> Array:
        """The best score among each unit's spectra."""
        best = np.fmax if self.measure.higher_is_better else np.fmin
        return np.array([best.reduce(scores[unit_of == unit]) for unit in range(unit_of.max() + 1)])

    def classes(self, scores: Array, threshold: float | None = None) -> Array:
        """The best band's number from 1, or 0 where no score passes the threshold."""
        sign = 1.0 if self.measure.higher_is_better else -1.0
        merit = np.nan_to_num(sign * scores, nan=-np.inf, neginf=-np.inf)
        least = (0.0 if sign > 0 else -1e300) if threshold is None else sign * threshold
        return np.asarray((merit.argmax(axis=0) + 1) * (merit.max(axis=0) >= least))


def fit_matcher(
    library: Array,
    measure: Measure,
    wavelengths: Array | None = None,
    intervals: Sequence[Interval] = (),
) -> Matcher:
    """For a library of (spectra, bands). Feature fit needs the wavelengths.

    It draws a continuum over each of several `intervals`.
    """
    if library.shape[1] < measure.fewest_bands:
        raise InputError(
            f"This method needs {measure.fewest_bands} or more bands that the library covers, and "
            f"there are {library.shape[1]}. Widen the range, or choose another method."
        )
    references = _prepared(measure, wavelengths, library.T, LEAST_DEPTH, intervals)
    return Matcher(measure, wavelengths, references, intervals)


def poorly_matched(
    pixels: Array,
    best: Array,
    measure: Measure,
    wavelengths: Array | None = None,
    intervals: Sequence[Interval] = (),
) -> Array:
    """True for each of (bands, pixels) that is unlike its best match, in the same shape.

    With wavelengths of many bands their absorptions must agree too, since a flat or sloping
    spectrum is within a small angle of something.
    """

    def alike(by: Measure) -> Array:
        one, other = (
            _prepared(by, wavelengths, own, _LEAST_PIXEL_DEPTH, intervals) for own in (pixels, best)
        )
        return np.asarray(np.einsum("bp,bp->p", one, other) >= _LEAST_ALIKE[by])

    if measure is Measure.EUCLIDEAN:
        good = np.linalg.norm(pixels - best, axis=0) <= _FURTHEST * np.linalg.norm(pixels, axis=0)
    else:
        good = alike(measure)
    if wavelengths is not None and len(wavelengths) >= MANY_BANDS:
        good &= alike(Measure.FEATURE_FIT)
    return np.asarray(~good)


def at_depth_of(measured: Array, removed: Array) -> Array:
    """A continuum-removed spectrum, with its absorptions scaled to fit the measured one's best."""
    depths = 1 - removed
    return np.asarray(1 - depths * (depths @ (1 - measured)) / (depths @ depths + 1e-30))


def _prepared(
    measure: Measure,
    wavelengths: Array | None,
    pixels: Array,
    least_depth: float,
    intervals: Sequence[Interval],
) -> Array:
    """Columns whose dot products give the measure."""
    if measure is Measure.FEATURE_FIT:
        pixels = continuum_removed(np.asarray(wavelengths), pixels, intervals)
        pixels[:, pixels.min(axis=0) > 1 - least_depth] = np.nan
    pixels = pixels.astype(float)
    if measure is Measure.EUCLIDEAN:
        return pixels
    size = np.abs(pixels).max(axis=0)
    if measure is not Measure.ANGLE:
        pixels -= pixels.mean(axis=0)
    lengths = np.sqrt(np.einsum("bp,bp->p", pixels, pixels))
    return np.asarray(pixels / np.where(lengths > 1e-9 * size, lengths, np.nan))
