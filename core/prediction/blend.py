"""How far to trust each source: the weights of a softmax, learnt on held-out labels."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..arrays import Array, product
from .gaussians import softmax
from .sources import Scores, Source

Blend = dict[Source, float]

# A few labels cannot settle ten weights, so these are pulled toward one of two kinds of ground:
# bare rock that shows in the image, or cover under which neighbours say most.
_BARE: Blend = {Source.SPECTRA: 4.0}
_BARE_WITHOUT_IMAGE: Blend = {Source.LAYERS: 2.0, Source.LOOK: 2.0}
_COVERED: Blend = {Source.PLACE: 3.0, Source.NEAR: 1.0, Source.LOOK: 1.0, Source.LAYERS: 0.5}
# Log-odds for bare rock, where all labels are training areas: those are drawn where the image
# shows a unit, and say little of what lies between them.
_ODDS_FOR_TRAINING_AREAS = 9.0
# On bare rock any other source must earn its weight, or chance would give each a little.
_PRICE_ON_BARE_ROCK = 1.0
_MISLABELLED = 0.01  # the least chance of any label, so that a wrong one has little say
_NEGLIGIBLE = 0.03
_TEMPERATURES = np.geomspace(0.25, 4.0, 25)


def blended(scores: Scores, blend: Mapping[Source, float]) -> Array:
    """The weighted sum of the scores."""
    total = np.zeros(next(iter(scores.values())).shape, np.float32)
    for source in Source:
        if source in scores and source in blend:
            total += np.float32(blend[source]) * scores[source]
    return total


def label_weights(units: Array, ground: Array, groups: Array) -> Array:
    """Half by the ground that each stands for, and half with all units alike.

    They add up to the number of independent samples: the parts of a unit in one group are one.
    """
    if not len(units):
        return np.zeros(0)
    part = np.unique(groups * (units.max() + 1) + units, return_inverse=True)[1]
    by_ground = ground / np.sqrt(np.bincount(part))[part]
    by_unit = by_ground / np.bincount(units, by_ground)[units]
    weights = (by_ground / by_ground.sum() + by_unit / by_unit.sum()) / 2
    return np.asarray(weights / np.square(np.bincount(part, weights)).sum())


def fit_blend(scores: Scores, units: Array, weights: Array, training_areas: float) -> Blend:
    """`training_areas` is their share of the labels. With no labels, it alone decides."""
    sources = [source for source in Source if source in scores]
    stacked = np.array([scores[source] for source in sources], np.float32)
    bare = _BARE if Source.SPECTRA in scores else _BARE_WITHOUT_IMAGE
    priors = np.array([[kind.get(source, 0.0) for source in sources] for kind in (bare, _COVERED)])
    prices = (priors == 0) * [[_PRICE_ON_BARE_ROCK * (bare is _BARE)], [0.0]]
    fitted, costs = zip(
        *(_pulled_toward(*own, stacked, units, weights) for own in zip(priors, prices))
    )
    odds = softmax(np.array([_ODDS_FOR_TRAINING_AREAS * training_areas, 0]) - costs)
    return {s: w for s, w in zip(sources, (odds @ fitted).tolist()) if w > _NEGLIGIBLE}


def sharpness_for(totals: Array, units: Array, weights: Array) -> float:
    """The factor on blended scores under which the best unit is right as often as is said."""
    right = totals.argmax(axis=0) == units

    def cost(factor: float) -> float:
        chance = softmax(factor * totals).max(axis=0)
        chance = np.where(right, chance, 1 - chance)
        return float(2 * np.log(factor) ** 2 - weights @ np.log(chance + _MISLABELLED))

    return float(min(_TEMPERATURES.tolist(), key=cost))


def _pulled_toward(
    prior: Array, prices: Array, scores: Array, units: Array, weights: Array
) -> tuple[Array, float]:
    from scipy.optimize import minimize

    if not len(units):
        return prior, 0.0
    labelled = (units, np.arange(len(units)))
    flat, own = scores.reshape(len(scores), -1), scores[(slice(None), *labelled)]

    def cost(blend: Array) -> tuple[float, Array]:
        chances = softmax(product(blend.astype(np.float32)[None], flat).reshape(scores.shape[1:]))
        right = chances[labelled].astype(float)
        say = weights * right / (right + _MISLABELLED)
        chances *= say.astype(np.float32)
        slope = product(flat, chances.reshape(-1, 1))[:, 0] - own @ say + blend - prior
        value = np.square(blend - prior).sum() / 2 - weights @ np.log(right + _MISLABELLED)
        return float(value + prices @ blend), slope + prices

    limits, options = [(0, None)] * len(prior), {"maxiter": 40, "ftol": 1e-6}
    best = minimize(cost, prior, jac=True, bounds=limits, method="L-BFGS-B", options=options)
    return best.x, float(best.fun)
