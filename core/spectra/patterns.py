"""Pattern decomposition (Pak 2021): a hyperspectral guess from a few broad bands."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, as_pixels, product
from ..bands import Band
from ..errors import InputError, listing
from .library import bundled_library, filtered
from .matching import on_bands
from .resample import resampling_matrix
from .spectrum import Spectrum

USUAL_PATTERNS = ("Water SW1", "Vegetation GDS91", "Soil Stonewall Playa")
USUAL_SUPPLEMENT = "kaolinite"
_GRID_NM = np.arange(350.0, 2501.0, 2.0)
_DEPENDENT_BELOW = 1e-6


@dataclass(frozen=True)
class Simulated:
    """An image in the other sensor's bands, with one band of coefficients per pattern."""

    image: Array
    coefficients: Array
    rmse: Array  # in the bands that were measured


@dataclass(frozen=True)
class Simulator:
    """Make one with `fit_simulator`."""

    names: tuple[str, ...]
    sources: list[int]  # the image's bands that the patterns cover
    targets: list[Band]
    _as_seen: Array  # (sources, patterns)
    _as_wanted: Array

    def apply(self, image: Array) -> Simulated:
        """To reflectance in the bands that `sources` lists."""
        pixels = as_pixels(image)
        coefficients = product(np.linalg.pinv(self._as_seen), pixels)
        rmse = np.sqrt(np.square(pixels - product(self._as_seen, coefficients)).mean(axis=0))
        simulated = product(self._as_wanted.astype(image.dtype), coefficients.astype(image.dtype))
        shape = image.shape[1:]
        return Simulated(
            simulated.reshape(-1, *shape), coefficients.reshape(-1, *shape), rmse.reshape(shape)
        )


def usual_patterns() -> list[Spectrum]:
    """Water, vegetation and soil, from the bundled library."""
    return [filtered(bundled_library(), name)[0][0] for name in USUAL_PATTERNS]


def fit_simulator(
    patterns: Sequence[Spectrum],
    supplement: Sequence[Spectrum],
    sources: Sequence[Band],
    targets: Sequence[Band],
) -> Simulator:
    """Spectra that share a unit are averaged into one pattern, and so are all of `supplement`."""
    if any(one.wavelengths is None for one in (*patterns, *supplement)):
        raise InputError("A pattern has no wavelengths. Use spectra from a library.")
    units = list(dict.fromkeys(one.unit for one in patterns))
    groups = [[one for one in patterns if one.unit == unit] for unit in units] + [
        list(supplement)
    ] * bool(supplement)
    grid = [Band("", float(wavelength)) for wavelength in _GRID_NM]
    values = np.array(
        [np.mean([one.values for one in on_bands(group, grid)[0]], axis=0) for group in groups]
    )
    covered = np.isfinite(values).all(axis=0)
    values = values[:, covered]
    seen, wanted = (resampling_matrix(_GRID_NM[covered], bands) for bands in (sources, targets))
    used, made = (
        np.flatnonzero(np.isfinite(matrix).all(axis=1) & matrix.any(axis=1)).tolist()
        for matrix in (seen, wanted)
    )
    if len(used) < len(groups) or not made:
        raise InputError(
            f"The patterns cover {len(used)} of the image's bands, and {len(groups)} patterns "
            "need as many. Use an image with more bands, or fewer or longer patterns."
        )
    names = (*units, *([f"Supplement ({supplement[0].unit})"] if supplement else []))
    sizes = np.abs(values).mean(axis=1)
    if supplement:
        values[-1] -= np.linalg.lstsq(values[:-1].T, values[-1], rcond=None)[0] @ values[:-1]
    own_sizes = np.abs(values).mean(axis=1)
    values /= np.where(own_sizes > _DEPENDENT_BELOW * sizes, own_sizes, np.inf)[:, None]
    as_seen = seen[used] @ values.T
    if np.linalg.matrix_rank(as_seen, _DEPENDENT_BELOW) < len(groups):
        raise InputError(
            f"In these bands one pattern is a mixture of the others: {listing(names)}. Remove it."
        )
    return Simulator(names, used, [targets[k] for k in made], as_seen, wanted[made] @ values.T)
