"""Nested spatial cross-validation: it chooses the settings, and scores them on other folds."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, has_data
from ..bands import Band
from ..cancel import Check, never_cancel
from ..endmembers.estimate import estimate_units
from ..endmembers.labelled import UnitPixels
from ..unmixing.fractions import dominant
from ..unmixing.mapper import Settings, fit_mapper, lead_of
from ..unmixing.smoothing import smoothed, smoothing_radius
from .accuracy import Confusion
from .confidence import Confidence, fit_confidence
from .folds import FOLDS
from .moments import Moments
from .sample import Sample

PURITIES = (0.0, 0.3, 2.0)
# Without some purity, more spectra than the bands can resolve leave the fractions arbitrary.
_LEAST_PURITY = 0.05
SMOOTHINGS = (0.0, 1.5, 3.0)
SPECTRA_PER_UNIT = (1, 2)
# Beyond this many spectra a whole scene would take many minutes.
_MOST_SPECTRA_TRIED = 24


@dataclass(frozen=True)
class Patches:
    """Squares of the image with a margin, in which pixels are held out. Units count from 1."""

    pixels: Array  # (bands, pixels): each once, though patches may overlap
    layout: Array  # (patches, side, side): indices into `pixels`
    labels: Array  # (patches, side - 2 * margin, side - 2 * margin): 0 where there is no test
    folds: Array  # like `labels`
    weights: Array  # for each unit, how many mapped pixels one tested pixel stands for

    @property
    def margin(self) -> int:
        """The pixels around each patch that only the smoothing sees."""
        return int(self.layout.shape[1] - self.labels.shape[1]) // 2


@dataclass(frozen=True)
class Trial:
    """One model's answers for some held-out pixels."""

    mapped: Array
    folds: Array
    found: Array
    lead: Array
    rmse: Array
    learnt: Array  # whether the pixel's unit had any pixel to learn from


@dataclass(frozen=True)
class Validation:
    """The settings that were chosen, and how they did on held-out pixels."""

    settings: Settings
    confusion: Confusion  # in mapped pixels, from folds that had no say in their settings
    fold_accuracies: tuple[float, ...]
    tried: dict[Settings, Confusion]  # these did choose, so the best of them flatters
    confidence: Confidence


Training = Mapping[str, tuple[Sample, Array]]  # each unit's pixels, and their folds
Trials = dict[Settings, Trial]
Runner = Callable[[Callable[[tuple[int, ...]], Trials], list[tuple[int, ...]]], Iterable[Trials]]


def candidates(units: int, bands: int, fixed: Mapping[str, float | None]) -> list[Settings]:
    """The settings to try. `fixed` has the user's own choice of any of them."""
    given = {name: value for name, value in fixed.items() if value is not None}
    found = set()
    for per_unit, purity, smoothing in itertools.product(SPECTRA_PER_UNIT, PURITIES, SMOOTHINGS):
        one = replace(Settings(per_unit, purity, smoothing), **given)  # type: ignore[arg-type]
        if not one.purity and one.per_unit * units > bands + 1 and "purity" not in given:
            one = replace(one, purity=_LEAST_PURITY)
        if per_unit == 1 or (purity == PURITIES[1] and per_unit * units <= _MOST_SPECTRA_TRIED):
            found.add(one)
    return sorted(found)


def cross_validate(
    training: Training,
    patches: Patches,
    bands: Sequence[Band],
    options: Sequence[Settings],
    run: Runner = map,
    check: Check = never_cancel,
) -> Validation | None:
    """None where the map has too little to hold anything out.

    `run` may use threads.
    """
    units = len(training)
    sizes = (1, 2) if len(options) > 1 else (1,)
    held_out = [folds for size in sizes for folds in itertools.combinations(range(FOLDS), size)]
    trials = dict(
        zip(held_out, run(lambda f: _try(training, patches, bands, options, f, check), held_out))
    )

    def confusion(trial: Trial, chosen: Array) -> Confusion:
        return Confusion.of(
            trial.mapped * chosen, trial.found, units, patches.weights[trial.mapped]
        )

    def pooled(pairs: Iterable[tuple[tuple[int, ...], int]]) -> dict[Settings, Confusion]:
        totals = dict.fromkeys(options, Confusion(np.zeros((units, units))))
        for folds, fold in pairs:
            for settings, trial in trials.get(folds, {}).items():
                totals[settings] += confusion(trial, trial.learnt & (trial.folds == fold))
        return totals

    honest = []
    for fold in range(FOLDS):
        inner = [(tuple(sorted((fold, other))), other) for other in range(FOLDS) if other != fold]
        if trials[fold,]:
            honest.append(trials[fold,][_best(pooled(inner))])
    scored = [confusion(trial, trial.learnt) for trial in honest]
    if not any(one.total for one in scored):
        return None
    mapped, found, lead, rmse = (
        np.concatenate([getattr(trial, name)[trial.learnt] for trial in honest])
        for name in ("mapped", "found", "lead", "rmse")
    )
    scale = float(np.nanmean(np.abs(patches.pixels)))
    tried = pooled(((fold,), fold) for fold in range(FOLDS))
    return Validation(
        _best(tried),
        sum(scored[1:], scored[0]),
        tuple(one.overall for one in scored if one.total),
        tried,
        fit_confidence(mapped, found, lead, rmse, patches.weights[mapped], units, scale),
    )


def _best(tried: Mapping[Settings, Confusion]) -> Settings:
    def worth(settings: Settings) -> float:
        # What a step away from the plainest must gain. Purity bends the fractions, a second
        # spectrum makes them less certain, and smoothing costs small outcrops that no map shows.
        price = (
            0.02 * settings.purity**0.5 + 0.03 * settings.per_unit + 0.001 * settings.smoothing**2
        )
        return float(np.nan_to_num(tried[settings].overall + tried[settings].balanced)) / 2 - price

    return max(tried, key=worth)


def _try(
    training: Training,
    patches: Patches,
    bands: Sequence[Band],
    options: Sequence[Settings],
    held_out: tuple[int, ...],
    check: Check,
) -> Trials:
    """Learns without these folds, and answers for them under every option."""
    learning = {}
    for name, (sample, folds) in training.items():
        kept = sample.where(~np.isin(folds, held_out))
        if len(kept):
            learning[name] = UnitPixels(Moments.of(kept.pixels), kept)
    tested = (patches.labels > 0) & np.isin(patches.folds, held_out)
    used = tested.any(axis=(1, 2))
    if len(learning) < 2 or not used.any():
        return {}
    numbers = np.array([0, *(list(training).index(name) + 1 for name in learning)])
    needed, layout = np.unique(patches.layout[used], return_inverse=True)
    layout, tested = layout.reshape(-1, *patches.layout.shape[1:]), tested[used]
    pixels = patches.pixels[:, needed]
    mapped, folds = patches.labels[used][tested], patches.folds[used][tested]
    estimates = estimate_units(learning, bands)
    trials = {}
    for unsmoothed, variants in itertools.groupby(options, lambda one: replace(one, smoothing=0.0)):
        check()
        mapper = fit_mapper(estimates.endmembers(unsmoothed.per_unit), unsmoothed)
        fractions, rmse = mapper.unmix(pixels, check)
        guide = mapper.guide(pixels)
        for settings in variants:
            around = _inner(layout, patches.margin - smoothing_radius(settings.smoothing))
            smooth = smoothed(fractions[:, around], guide[:, around], settings.smoothing)[:, tested]
            trials[settings] = Trial(
                mapped,
                folds,
                numbers[dominant(smooth)],
                lead_of(smooth),
                rmse[_inner(layout, patches.margin)[tested]],
                np.isin(mapped, numbers) & has_data(smooth),
            )
    return trials


def _inner(layout: Array, margin: int) -> Array:
    return layout[:, margin : -margin or None, margin : -margin or None]
