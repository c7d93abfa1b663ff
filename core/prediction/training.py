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
from .blend import Blend, blended, fit_blend, label_weights, sharpness_for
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
    shuffled: Array | None  # as `hits_when_shuffled` gives it


Runner = Callable[[Callable[[int], Fold], list[int]], Iterable[Fold]]


def train(survey: Survey, run: Runner = map, check: Check = never_cancel) -> Trained:
    """`run` works through the folds of all models, and may use threads."""
    survey = replace(survey, labels=_declustered(survey))
    values, spectral = survey.seen.values, survey.scaling.spectral
    size = values.shape[1]
    count = _FOLDS if size <= _MANY_LABELS else _FOLDS_FOR_MANY
    held = hold_out(survey.labels, survey.unmapped, count, check)
    held = replace(held, folds=np.where(held.testable, held.folds, _NEVER))
    sets = layer_sets(survey.layers_on_ground, np.isfinite(values), spectral)
    choice = best_sets(np.isfinite(values), sets, spectral)
    main = int(np.bincount(choice).argmax())
    jobs = [
        (number, fold, np.flatnonzero((held.folds[:size] == fold) & suited))
        for number, suited in enumerate(
            has_data(values[s]) | (choice == k) for k, s in enumerate(sets)
        )
        for fold in range(count)
    ]
    jobs = [job for job in jobs if len(job[2])]

    def attempt(job: int) -> Fold:
        check()
        number, fold, tested = jobs[job]
        return _attempt(survey, sets[number], held.folds != fold, tested, number == main)

    folds = list(run(attempt, list(range(len(jobs)))))
    models, totals, reliance = [], np.full((survey.units, size), np.nan, np.float32), None
    for number, used in enumerate(sets):
        check()
        sources = _sources(survey, used, np.ones(len(held.folds), bool))
        own = [fold for job, fold in zip(jobs, folds) if job[0] == number]
        trial = _Trial.of(own, sources.kinds, survey, held)
        blend = trial.blend(np.ones(len(trial.tested), bool))
        if own:
            nested, mine = trial.nested(check), choice[trial.tested] == number
            sharpness = trial.sharpness(nested)
            blend = {source: sharpness * weight for source, weight in blend.items()}
            totals[:, trial.tested[mine]] = sharpness * nested[:, mine]
            if number == main:
                shuffled = [one.shuffled for one in own if one.shuffled is not None]
                reliance = Reliance.of(trial.scores, nested, trial.labels, shuffled)
        models.append(Model(used, sources, blend))

    chances = softmax(np.nan_to_num(totals))
    found = (chances.argmax(axis=0) + 1) * has_data(totals)
    claim = _claim(survey, found, held)
    return Trained(
        _predictor(survey, models), claim, reliance if claim else None, found, chances.max(axis=0)
    )


def _sources(survey: Survey, used: Array, kept: Array) -> Sources:
    seen = survey.seen.where(kept[: survey.seen.context.shape[1]])
    return fit_sources(survey.labels.where(kept), seen, used, survey.scaling.spectral, survey.units)


def _attempt(survey: Survey, used: Array, kept: Array, tested: Array, explain: bool) -> Fold:
    sources, spectral = _sources(survey, used, kept), survey.scaling.spectral
    scores = sources.at(survey.seen.where(tested), survey.labels.places[tested].T)
    if not explain or len(used) == spectral:
        return Fold(tested, scores, None)
    hits = hits_when_shuffled(sources, survey.seen, survey.labels, tested, used, spectral)
    return Fold(tested, scores, hits)


def _predictor(survey: Survey, models: list[Model]) -> Predictor:
    spectral, familiar = survey.scaling.spectral, None
    spectra = survey.seen.values[:spectral]
    if any(model.layers[:spectral].any() for model in models):
        units = np.where(has_data(spectra), survey.labels.units[: spectra.shape[1]], -1)
        familiar = familiar_to([spectra[:, units == unit] for unit in range(survey.units)])
    step = lattice_step(survey.pixels, spectra.shape[1])
    return Predictor(survey.scaling, tuple(models), familiar, survey.units, survey.aspect, step)


def _claim(survey: Survey, found: Array, held: HoldOut) -> Claim | None:
    labels, seen = survey.labels, survey.labels.where(slice(len(found)))
    # The seen labels stand for the others of their unit too.
    ground = np.bincount(labels.units, labels.weights)[seen.units]
    weights = seen.weights * ground / np.bincount(seen.units, seen.weights)[seen.units]
    answers = Answers(seen.units + 1, found, weights, held.groups[: len(found)])
    return Claim.of(answers.where(found > 0), survey.units, held)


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
    def of(cls, folds: list[Fold], kinds: list[Source], survey: Survey, held: HoldOut) -> _Trial:
        """A source that some fold could not fit is 0 there."""
        tested = np.concatenate([np.zeros(0, int), *(one.tested for one in folds)])
        scores = {source: np.zeros((survey.units, len(tested)), np.float32) for source in kinds}
        for one in folds:
            for source, own in one.scores.items():
                scores[source][:, np.isin(tested, one.tested)] = own
        kept = survey.labels.where(tested), held.folds[tested], held.groups[tested]
        return cls(tested, scores, *kept, survey.training_areas, held.cut)

    def blend(self, among: Array) -> Blend:
        # Parts of one outcrop would only teach that neighbours are alike.
        chosen = np.flatnonzero(among & (self.tested < _MOST_FOR_BLEND) & (not self.cut))
        # A unit that is never held out is never the answer, which must not be held against it.
        rivals, units = np.unique(self.labels.units[chosen], return_inverse=True)
        weights = label_weights(units, self.labels.weights[chosen], self.groups[chosen])
        scores = {source: own[np.ix_(rivals, chosen)] for source, own in self.scores.items()}
        return fit_blend(scores, units, weights, self.training_areas)

    def nested(self, check: Check) -> Array:
        """Each fold's blended scores, under weights that were learnt without it."""
        totals = blended(self.scores, {})
        for fold in np.unique(self.folds):
            check()
            own = self.folds == fold
            scores = {source: one[:, own] for source, one in self.scores.items()}
            totals[:, own] = blended(scores, self.blend(~own))
        return totals

    def sharpness(self, totals: Array) -> float:
        by_ground = label_weights(np.zeros_like(self.folds), self.labels.weights, self.groups)
        return 1.0 if self.cut else sharpness_for(totals, self.labels.units, by_ground)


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
