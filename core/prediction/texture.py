"""How rough each unit looks: fans are smooth, and a rock of the same colour has ridges."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array

# A small polygon shows the roughness of its surroundings, so trust grows slowly with its pixels.
_HALF_TRUST_PIXELS = 150
# Of the variance within units. The spectra's likelihoods are too sure, and this must be heard.
_WIDTH = 0.25
_LEAST_VARIANCE = 0.02  # of the logarithm
_TAILS = 8  # Student's degrees of freedom


@dataclass(frozen=True)
class Texture:
    """Takes ruggedness to (units, pixels) log-odds. A missing one favours no unit."""

    _centres: Array
    _scale: float
    _trust: Array

    def __call__(self, ruggedness: Array) -> Array:
        likeness = np.square(np.nan_to_num(ruggedness) - self._centres[:, None])
        likeness *= self._scale
        odds = np.log1p(likeness, out=likeness)
        odds *= -(_TAILS + 1) / 2
        # Against the typical unit, so that one which is not trusted neither gains nor loses.
        odds -= np.log(np.exp(odds[self._trust > 0]).mean(axis=0) + 1e-30)
        odds *= self._trust[:, None]
        odds[:, np.isnan(ruggedness)] = 0
        return np.asarray(odds)


def fit_texture(ruggedness: Array, units: Array, count: int) -> Texture | None:
    """`units` count from 0 to `count`. None where no label has a value."""
    known = np.isfinite(ruggedness)
    if not known.any():
        return None
    ruggedness, units = ruggedness[known], units[known]
    sizes = np.bincount(units, minlength=count)
    centres = np.bincount(units, ruggedness, count) / np.maximum(sizes, 1)
    variance = max(float(np.square(ruggedness - centres[units]).mean()), _LEAST_VARIANCE)
    trust = sizes / (sizes + _HALF_TRUST_PIXELS)
    return Texture(
        centres.astype(np.float32), 1 / (_TAILS * _WIDTH * variance), trust.astype(np.float32)
    )
