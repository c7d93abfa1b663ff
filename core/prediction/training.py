"""Learning a predictor from labels, and testing it on labels that it has not seen."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, has_data
from ..cancel import Check, never_cancel
from ..checking.claim import Answers, Claim
from ..checking.familiar import familiar_to
from ..checking.holdout import HoldOut, Labels, hold_out
from .blend import blended, fit_blend, label_weights, sharpness_for
from .coverage import best_sets, layer_sets
from .gaussians import softmax
from .layers import Scaling
from .predictor import Model, Predictor, lattice_step
from .reliance import Reliance, hits_when_shuffled
from .sources import Scores, Seen, Source, Sources, fit_sources

_FOLDS, _FOLDS_FOR_MANY, _MANY_LABELS = 10, 5, 1500
_MOST_GROUND_PER_STATION = 6.0  # times the mean
_MOST_FOR_BLEND = 2000
_LEAST_UNMAPPED_BY_AREAS = 0.75
_NEVER = -1  # the fold of labels that are always learnt from


@dataclass(frozen=True)
class Survey:
    """All that is learnt from. Labels are in a random order, and the first of them are `seen`."""

    labels: Labels
    seen: Seen
    units: int
    scaling: Scaling
    layers_on_ground: Array  # (layers, pixels) of a sample: true where there is a value
    unmapped: Array  # a sample of the unlabelled pixels' places, like those of the labels
    pixels: int  # of the whole map
    aspect: float = 1.0

    @property
    def training_areas(self) -> float:
        """The share of the labels that lie in small, scattered polygons."""
        sparse = len(self.unmapped) >= _LEAST_UNMAPPED_BY_AREAS * self.layers_on_ground.shape[1]
        return float(sparse * np.mean((self.labels.outcrops > 0) & (self.labels.bulk == 0)))


@dataclass(frozen=True)
class Trained:
    """The last four are None, 0 or empty where no label could be held out."""

    predictor: Predictor
    claim: Claim | None
    reliance: Reliance | None
    found: Array  # for each seen label, its unit from 1 when it was held out, or else 0
    confidence: Array


@dataclass(frozen=True)
class Fold:
    """One model's scores for the labels that it had not seen."""

    tested: Array
    scores: Scores
    sources: Sources | None  # kept for the model of all labels
    shuffled: Array | None


Runner = Callable[[Callable[[tuple[int, int]], Fold], list[tuple[int, int]]], Iterable[Fold]]


def train(survey: Survey, run: Runner = map, check: Check = never_cancel) -> Trained:
    """`run` may use threads."""
    labels, spectral = _declustered(survey), survey.scaling.spectral
    values, size = survey.seen.values, survey.seen.context.shape[1]
    held = hold_out(
        labels, survey.unmapped, _FOLDS if size <= _MANY_LABELS else _FOLDS_FOR_MANY, check
    )
    held = replace(held, folds=np.where(held.testable, held.folds, _NEVER))
    seen, folds = labels.where(slice(size)), held.folds[:size]
    sets = layer_sets(survey.layers_on_ground, np.isfinite(values), spectral)
    choice = best_sets(np.isfinite(values), sets, spectral)
    main = int(np.bincount(choice).argmax())

    def fit(job: tuple[int, int]) -> Fold:
        check()
        used, fold = sets[job[0]], job[1]
        kept = (held.folds != fold) | (fold == _NEVER)
        learnt = values[:, kept[:size]], survey.seen.context[:, kept[:size]]
        sources = fit_sources(labels.where(kept), *learnt, used, spectral, survey.units)
        if fold == _NEVER:
            return Fold(
                np.zeros(0, int),
                sources.at(survey.seen.where(slice(1)), seen.places[:1].T),
                sources,
                None,
            )
        tested = np.flatnonzero((folds == fold) & (has_data(values[used]) | (choice == job[0])))
        if not len(tested):
            return Fold(tested, {}, None, None)
        scores = sources.at(survey.seen.where(tested), seen.places[tested].T)
        shuffled = None
        if job[0] == main and len(used) > spectral:
            shuffled = hits_when_shuffled(sources, survey.seen, seen, tested, used, spectral)
        return Fold(tested, scores, None, shuffled)

    jobs = [(k, fold) for k in range(len(sets)) for fold in np.union1d(folds, _NEVER).tolist()]
    done = dict(zip(jobs, run(fit, jobs)))
    models, totals, reliance = [], np.full((survey.units, size), np.nan, np.float32), None
    for number, used in enumerate(sets):
        whole = done.pop((number, _NEVER))
        own = [one for (k, _), one in done.items() if k == number and len(one.tested)]
        trial = _Trial.of(own, whole.scores, seen, held, survey.training_areas)
        nested = trial.nested(check)
        mine = choice[trial.tested] == number
        totals[:, trial.tested[mine]] = nested[:, mine]
        blend = trial.blend(np.ones(len(trial.tested), bool))
        if len(trial.tested) and not held.cut:
            factor = sharpness_for(nested, trial.labels.units, trial.weights_by_ground)
            blend = {source: factor * weight for source, weight in blend.items()}
            totals[:, trial.tested[mine]] *= factor
        if whole.sources is not None:
            models.append(Model(used, whole.sources, blend))
        if number == main and len(trial.tested):
            shuffled = [one.shuffled for one in own if one.shuffled is not None]
            reliance = Reliance.of(trial.scores, nested, trial.labels, shuffled)

    imaged, familiar = has_data(values[:spectral]), None
    if any(used[:spectral].any() for used in sets):
        familiar = familiar_to(
            [values[:spectral, imaged & (seen.units == k)] for k in range(survey.units)]
        )
    step = lattice_step(survey.pixels, size)
    predictor = Predictor(
        survey.scaling, tuple(models), familiar, survey.units, survey.aspect, step
    )
    answered = has_data(totals)
    chances = softmax(np.nan_to_num(totals))
    found = (chances.argmax(axis=0) + 1) * answered
    # The seen labels stand for the others of their unit too.
    ground = np.bincount(labels.units, labels.weights)[seen.units]
    weights = seen.weights * ground / np.bincount(seen.units, seen.weights)[seen.units]
    answers = Answers(seen.units + 1, found, weights, held.groups[:size])
    claim = Claim.of(answers.where(answered), survey.units, held)
    return Trained(predictor, claim, reliance if claim else None, found, chances.max(axis=0))


@dataclass(frozen=True)
class _Trial:
    """One model's held-out scores, from all folds."""

    tested: Array
    scores: Scores
    labels: Labels
    folds: Array
    groups: Array
    training_areas: float
    cut: bool

    @classmethod
    def of(
        cls, folds: list[Fold], example: Scores, seen: Labels, held: HoldOut, areas: float
    ) -> _Trial:
        """A source that some fold could not fit is 0 there."""
        tested = np.concatenate([np.zeros(0, int), *(one.tested for one in folds)])
        scores = {
            source: np.hstack(
                [own[:, :0]]
                + [
                    one.scores.get(source, np.zeros((len(own), len(one.tested)), np.float32))
                    for one in folds
                ]
            )
            for source, own in example.items()
        }
        kept = seen.where(tested), held.folds[tested], held.groups[tested]
        return cls(tested, scores, *kept, areas, held.cut)

    @property
    def weights_by_ground(self) -> Array:
        return label_weights(0 * self.labels.units, self.labels.weights, self.groups)

    def blend(self, chosen: Array) -> dict[Source, float]:
        # Parts of one outcrop would only teach that neighbours are alike.
        chosen = np.flatnonzero(chosen & (self.tested < _MOST_FOR_BLEND) & (not self.cut))
        units = self.labels.units[chosen]
        weights = label_weights(units, self.labels.weights[chosen], self.groups[chosen])
        scores = {source: own[:, chosen] for source, own in self.scores.items()}
        return fit_blend(scores, units, weights, self.training_areas)

    def nested(self, check: Check) -> Array:
        """Each fold's blended scores, under weights that were learnt without it."""
        totals = blended(self.scores, {})
        for fold in np.unique(self.folds):
            check()
            own = self.folds == fold
            totals[:, own] = blended(
                {s: one[:, own] for s, one in self.scores.items()}, self.blend(~own)
            )
        return totals


def _declustered(survey: Survey) -> Labels:
    """Stations alone each stand for the ground that is nearest to them."""
    from scipy.spatial import cKDTree

    labels = survey.labels
    if labels.outcrops.any() or not len(survey.unmapped):
        return labels
    nearest = cKDTree(labels.places).query(survey.unmapped)[1]
    ground = np.bincount(nearest, minlength=len(labels.units)) + 0.5
    ground = np.minimum(ground / ground.mean(), _MOST_GROUND_PER_STATION)
    return replace(labels, weights=ground * len(ground) / ground.sum())
