"""The sources of a prediction. Each scores every unit, and the blend says how far to trust it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..arrays import Array, has_data, trimmed
from ..checking.holdout import Labels
from ..endmembers.robust import inliers
from .gaussians import Gaussians, fit_gaussians, within_units
from .kriging import Kriging, fit_kriging, grain_of, spanning
from .layers import (
    REACH,
    ROUGHNESS_REACH,
    Scaling,
    context,
    context_owners,
    gaussian_taps,
    radius_of,
)
from .nearness import Nearness, fit_nearness
from .texture import Texture, fit_texture

SMOOTHING = 1.5  # pixels
RUGGED_REACH = radius_of(SMOOTHING) + ROUGHNESS_REACH
MOST_KRIGED, MOST_COMPARED = 2000, 800
# How far correlations are shrunk. Fine differences between bands need the little, and a unit's own
# covariance needs the much.
_MUCH, _LITTLE = 0.1, 0.005
_FEWEST_STATIONS_TO_TRIM = 20
# Ranges are in typical distances between two labels.
_LOOK_RANGE, _LOOK_NUGGET = 2.0, 0.05
_PLACE_RANGE, _PLACE_NUGGET, _LOOK_BESIDE_PLACE = 0.5, 0.02, 0.3
_CHUNK_LABELS = 500


class Source(Enum):
    """The first three are smoothed, and also come as they are, which keeps dykes and thin beds."""

    SPECTRA = "each unit's own scatter and roughness in the image"
    POOLED = "one scatter for all units"
    LAYERS = "the same, in image and evidence"
    SHARP_SPECTRA, SHARP_POOLED, SHARP_LAYERS = "sharp spectra", "sharp pooled", "sharp layers"
    LOOK = "kriging on values, roughness and relief"
    PLACE = "kriging on position, bent by the look"
    NEAR = "the distance to each unit's labels"
    SHARE = "how much ground each unit has"


SHARP = {
    Source.SPECTRA: Source.SHARP_SPECTRA,
    Source.POOLED: Source.SHARP_POOLED,
    Source.LAYERS: Source.SHARP_LAYERS,
}
Scores = dict[Source, Array]  # each is (units, pixels)


@dataclass(frozen=True)
class Seen:
    """What the layers show at and around some pixels. Pixels are on the second axis."""

    patches: Array  # (layers, pixels, side, side): what the smoothing reaches
    context: Array
    ruggedness: Array  # like one layer of the patches

    @classmethod
    def of(cls, windows: Array, scaling: Scaling) -> Seen:
        """From (layers, pixels, side, side), with `REACH` on each side of the pixel."""
        patches = trimmed(windows, REACH - radius_of(SMOOTHING))
        rugged = scaling.ruggedness(trimmed(windows, REACH - RUGGED_REACH))
        return cls(patches.copy(), context(windows, scaling.spectral)[..., 0, 0], rugged)

    @property
    def values(self) -> Array:
        """Of the pixels themselves."""
        return _middle(self.patches)

    def where(self, chosen: Array | slice) -> Seen:
        """Some of the pixels."""
        return Seen(self.patches[:, chosen], self.context[:, chosen], self.ruggedness[:, chosen])


@dataclass(frozen=True)
class Sources:
    """Make one with `fit_sources`. A missing value counts for no unit, or as the usual one."""

    _pointwise: dict[Source, tuple[Gaussians, Array]]  # with the layers that it takes
    _texture: Texture | None
    _rows: Array  # of the context
    _usual: Array
    _look: Kriging | None
    _place: Kriging
    _near: Nearness
    _shares: Array

    @property
    def kinds(self) -> list[Source]:
        """Those that could be fitted."""
        slow = [Source.LOOK] * (self._look is not None) + [Source.PLACE, Source.NEAR, Source.SHARE]
        return [*self._pointwise, *map(SHARP.__getitem__, self._pointwise), *slow]

    def of_pixels(self, layers: Array, rugged: Array, wanted: Collection[Source]) -> Scores:
        """The sources that look at one pixel, not smoothed. They are 0 where a layer is missing."""
        scores = {}
        for source, (gaussians, used) in self._pointwise.items():
            if source in wanted or SHARP[source] in wanted:
                pixels = layers[used]
                gaps = ~has_data(pixels)
                pixels[:, gaps] = 0
                texture = self._texture if source is Source.SPECTRA else None
                scores[source] = gaussians(pixels, texture(rugged) if texture else None)
                scores[source][:, gaps] = 0
        return scores

    def of_surroundings(self, around: Array, places: Array, wanted: Collection[Source]) -> Scores:
        """The other sources, from the context and (2, pixels) places. They change slowly."""
        around = around[self._rows]
        around = np.where(np.isnan(around), self._usual[:, None], around)
        scores = {}
        if Source.LOOK in wanted and self._look is not None:
            scores[Source.LOOK] = self._look(around)
        if Source.PLACE in wanted:
            scores[Source.PLACE] = self._place(np.vstack([places, around]))
        if Source.NEAR in wanted:
            scores[Source.NEAR] = self._near(places)
        if Source.SHARE in wanted:
            scores[Source.SHARE] = np.repeat(self._shares[:, None], places.shape[1], axis=1)
        return scores

    def at(self, seen: Seen, places: Array, wanted: Collection[Source] = tuple(Source)) -> Scores:
        """Every source at single pixels, as a map would have it there."""
        scores = self.of_surroundings(seen.context, places, wanted)
        taps = np.outer(*[gaussian_taps(SMOOTHING)] * 2).reshape(-1)
        parts: dict[Source, list[Array]] = {}
        for start in range(0, places.shape[1], _CHUNK_LABELS):
            few = seen.where(slice(start, start + _CHUNK_LABELS))
            patches, rugged = few.patches.reshape(len(few.patches), -1), few.ruggedness.reshape(-1)
            mapped = np.isfinite(patches).any(axis=0).reshape(-1, len(taps))
            weights = mapped * taps / np.maximum(mapped @ taps, 1e-9)[:, None]
            for source, own in self.of_pixels(patches, rugged, wanted).items():
                own = own.reshape(len(own), -1, len(taps))
                parts.setdefault(source, []).append(np.einsum("upt,pt->up", own, weights))
                parts.setdefault(SHARP[source], []).append(own[..., len(taps) // 2].copy())
        return {**scores, **{source: np.hstack(own) for source, own in parts.items()}}


def fit_sources(labels: Labels, seen: Seen, used: Array, spectral: int, count: int) -> Sources:
    """From labels in a random order, of which the first are `seen`.

    `used` is true for the layers to learn from, and `count` is the number of units.
    """
    places, units, values = labels.places.T, labels.units, seen.values
    whole = np.flatnonzero(has_data(values[used]))
    rows = np.flatnonzero(used[context_owners(spectral, len(used))])
    texture = None
    if used[:spectral].any():
        texture = fit_texture(_middle(seen.ruggedness)[0, whole], units[whole], count)
    around = seen.context[rows]
    pointwise, look, usual, metric = {}, None, np.zeros(len(rows), np.float32), np.zeros((0, 0))
    if used.any() and len(whole):
        pointwise = _fit_pointwise(labels.where(whole), values[:, whole], used, spectral, count)
        known = np.isfinite(around[:, whole])
        usual = np.nansum(around[:, whole], axis=1) / np.maximum(known.sum(axis=1), 1)
    around = np.where(np.isnan(around), usual[:, None], around)
    if pointwise:
        features, own = around[:, whole], units[whole]
        metric = spanning(within_units(features, own, _MUCH), features)
        crowding = np.bincount(own[:MOST_COMPARED])[own[:MOST_COMPARED]]
        nuggets = _LOOK_NUGGET * crowding / crowding.mean()
        few = features[:, :MOST_COMPARED]
        look = fit_kriging(few, metric / _LOOK_RANGE, own[:MOST_COMPARED], count, nuggets)
        metric = _LOOK_BESIDE_PLACE * _telling(metric, features, own)
    kriged = slice(min(values.shape[1], MOST_KRIGED))
    both = np.zeros((2 + len(metric), 2 + len(rows)))
    both[:2, :2] = grain_of(places[:, kriged], units[kriged])
    both[2:, 2 : 2 + metric.shape[1]] = metric
    features = np.vstack([places[:, kriged], around[:, kriged]])
    place = fit_kriging(features, both / _PLACE_RANGE, units[kriged], count, _PLACE_NUGGET)
    shares = np.bincount(units, labels.weights, count) / labels.weights.sum()
    return Sources(
        pointwise,
        texture,
        rows,
        usual.astype(np.float32),
        look,
        place,
        fit_nearness(places, units, count),
        (np.log(shares + 1e-3) / 4).astype(np.float32),
    )


def _fit_pointwise(
    labels: Labels, values: Array, used: Array, spectral: int, count: int
) -> dict[Source, tuple[Gaussians, Array]]:
    fitted, units, bands = {}, labels.units, np.arange(spectral)
    if used[:spectral].any():
        # A polygon takes in shadow, fans and its own edges. Each of a few stations is meant.
        kept = np.ones(len(units), bool)
        for unit in np.unique(units):
            own = units == unit
            if np.count_nonzero(own) >= _FEWEST_STATIONS_TO_TRIM or labels.outcrops[own].any():
                kept[own] = inliers(values[:spectral, own])
        typical = values[:spectral, kept], units[kept], count
        fitted[Source.SPECTRA] = fit_gaussians(*typical, _MUCH, own_spread=True), bands
        fitted[Source.POOLED] = fit_gaussians(*typical, _LITTLE), bands
    fitted[Source.LAYERS] = fit_gaussians(values[used], units, count, _LITTLE), np.flatnonzero(used)
    return fitted


def _telling(metric: Array, features: Array, units: Array) -> Array:
    """The metric, with more weight on the directions in which units differ."""
    means = metric @ np.array([features[:, units == k].mean(axis=1) for k in np.unique(units)]).T
    spreads, axes = np.linalg.eigh(np.atleast_2d(np.cov(means, bias=True)))
    gains = np.sqrt(np.maximum(spreads, 0) / max(spreads[-1], 1e-12) + 0.05)
    return spanning((axes * gains).T @ metric, features)


def _middle(patches: Array) -> Array:
    return patches[..., radius_of(SMOOTHING), radius_of(SMOOTHING)]
