"""A standard error for each fraction: how far it moves when the pixel moves by its noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, as_pixels, product
from ..cancel import Check, never_cancel
from .fractions import sum_by_unit
from .geometry import span_of
from .model import Constraint, Unmixer

# A pixel's own misfit counts beside the scene's usual misfit, which weighs as this many bands.
_PRIOR_BANDS = 10.0


@dataclass(frozen=True)
class Uncertainty:
    """Make one with `fit_uncertainty`."""

    unmixer: Unmixer
    unit_of: Array
    _steps: Array  # (directions, bands): one deviation of noise along each that matters
    _misfit_axes: Array  # the directions that no mixture can follow, in usual misfits

    @property
    def solves(self) -> int:
        """How many times each pixel is unmixed again."""
        return 2 * len(self._steps) + 1

    def apply(self, image: Array, fractions: Array, check: Check = never_cancel) -> Array:
        """One band per unit, from the fractions that the unmixer gave for this image."""
        pixels, endmembers = as_pixels(image), self.unmixer.endmembers
        misfit = np.square(product(self._misfit_axes, pixels - endmembers[0][:, None])).sum(axis=0)
        size = np.sqrt((_PRIOR_BANDS + misfit) / (_PRIOR_BANDS + len(self._misfit_axes)))
        # About the fitted mixture: a pixel far outside the simplex would stay in its corner.
        centre = product(endmembers.T, as_pixels(fractions))
        if self.unmixer.constraint is Constraint.BRIGHTNESS_FREE:
            weighted = self.unmixer.whitening.T @ (self.unmixer.whitening @ centre)
            centre *= (weighted * pixels).sum(axis=0) / (weighted * centre).sum(axis=0)
        usual = sum_by_unit(self.unmixer.apply(centre, check=check).fractions, self.unit_of)
        variance = np.zeros_like(usual)
        for step in np.concatenate([self._steps, -self._steps]):
            moved = self.unmixer.apply(centre + step[:, None] * size, check=check).fractions
            variance += np.square(sum_by_unit(moved, self.unit_of) - usual) / 2
        return np.asarray(np.sqrt(variance) + 0 * usual).reshape(-1, *image.shape[1:])


def leaves_misfit(unmixer: Unmixer) -> bool:
    """Whether there are bands to spare, so that residuals can show the noise."""
    return len(_axes(unmixer)[1]) > 0


def fit_uncertainty(
    unmixer: Unmixer, unit_of: Array, pixels: Array, noise: Array | None = None
) -> Uncertainty:
    """`noise` is a covariance of the bands. Without one, the sample's residuals give its size."""
    from scipy.special import chdtri

    along, across = _axes(unmixer)
    variance = 0.0
    if len(across):
        misfits = np.square(across @ (pixels - unmixer.endmembers[0][:, None])).sum(axis=0)
        variance = float(np.median(misfits) / chdtri(len(across), 0.5))
    spread = variance * np.eye(len(along)) if noise is None else along @ noise @ along.T
    sizes, directions = np.linalg.eigh(spread)
    steps = np.linalg.pinv(unmixer.whitening) @ (along @ np.linalg.pinv(unmixer.whitening)).T
    steps = steps @ (directions * np.sqrt(np.maximum(sizes, 0.0)))
    return Uncertainty(
        unmixer, unit_of, steps.T, across / np.sqrt(variance) if variance else across[:0]
    )


def _axes(unmixer: Unmixer) -> tuple[Array, Array]:
    """Rows that take a pixel to weighted coordinates along the mixtures, and across them."""
    along = span_of(unmixer.endmembers @ unmixer.whitening.T, unmixer.constraint.sums_to_one)
    bands = along.shape[1]
    across = np.linalg.eigh(along.T @ along)[1].T[: bands - len(along)]
    return along @ unmixer.whitening, across @ unmixer.whitening
