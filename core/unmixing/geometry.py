"""The shape that the endmembers make, and what it says about the fractions."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import listing
from ..spectra.spectrum import Endmembers
from .model import RANK_TOLERANCE, Constraint, fit_unmixer
from .weighting import constant_bands

# Darker than this beside the others, an endmember is shade. Clear water is about twice as bright.
_DARKEST_SHARE = 0.02


@dataclass(frozen=True)
class NearMixture:
    """The mixture of other units that comes closest to a unit."""

    unit: str
    parts: tuple[tuple[str, float], ...]
    distance: float  # in weighted units: within-unit deviations under the default weighting


def span_of(white: Array, sums_to_one: bool = True) -> Array:
    """Orthonormal rows along which mixtures of these weighted endmembers can differ."""
    _, sizes, axes = np.linalg.svd(
        white - white.mean(axis=0) if sums_to_one else white, full_matrices=False
    )
    return np.asarray(axes[sizes > RANK_TOLERANCE * sizes[0]])


def without_shade(endmembers: Endmembers, constraint: Constraint) -> tuple[Endmembers, list[str]]:
    """With any almost black spectrum made black, where fractions need not sum to one, and warnings.

    Thousands of such a spectrum would fit the noise, and so prevail in every pixel.
    """
    lengths = np.linalg.norm(endmembers.values, axis=1)
    dark = lengths < _DARKEST_SHARE * np.sort(lengths)[len(lengths) // 2]
    if constraint.sums_to_one or not dark.any():
        return endmembers, []
    spectra = tuple(
        replace(one, values=np.zeros_like(one.values)) if black else one
        for one, black in zip(endmembers.spectra, dark)
    )
    names = listing(one.name for one, black in zip(spectra, dark) if black)
    return Endmembers(spectra), [
        f"These are almost black, and were given no share: {names}. Shade can be measured only "
        "where fractions sum to one, as in the fully constrained fit."
    ]


def dependence_warnings(
    endmembers: Endmembers, constraint: Constraint, whitening: Array, purity: float = 0.0
) -> list[str]:
    """What a user should know when different fractions would fit a pixel equally well."""
    values = endmembers.values
    white = values @ whitening.T
    names = [one.name for one in endmembers.spectra]
    fixed = int(constraint.sums_to_one)
    warnings = []
    bands = (endmembers.spectra[0].band_names or ()) if len(values) > 1 else ()
    flat = [name for name, constant in zip(bands, constant_bands(values)) if constant]
    if flat:
        warnings.append(f"These bands are the same in every endmember: {listing(flat)}.")
    if len(span_of(white, constraint.sums_to_one)) + fixed >= len(values):
        return warnings
    if len(values) > values.shape[1] + fixed:
        if not purity:
            cure = "Set purity to 0.1 to prefer the nearest units"
            cure = cure if constraint.non_negative else "Use the fully constrained fit with purity"
            warnings.append(
                f"There are more endmembers ({len(values)}) than {values.shape[1]} bands can "
                "resolve, so other fractions would fit as well as these. "
                f"{cure}."
            )
        return warnings
    left, sizes, _ = np.linalg.svd(white - fixed * white.mean(axis=0))
    null = left[:, np.count_nonzero(sizes > RANK_TOLERANCE * sizes[0]) :]
    involved = np.linalg.norm(null - fixed * null.mean(axis=0), axis=1) > 1e-4
    warnings.append(
        "These endmembers are zero, duplicates or exact mixtures of each other, so the split "
        f"between them is arbitrary: {listing(np.array(names)[involved])}. Remove one of them."
    )
    return warnings


def nearest_mixtures(endmembers: Endmembers, whitening: Array) -> list[NearMixture]:
    """For each unit, closest first."""
    means, units = endmembers.unit_means, endmembers.units
    found = []
    for k, unit in enumerate(units if len(units) > 1 else []):
        others = np.delete(means, k, axis=0)
        fractions = fit_unmixer(others, Constraint.FULL, whitening).apply(means[k]).fractions
        parts = sorted(zip(units[:k] + units[k + 1 :], fractions.tolist()), key=lambda p: -p[1])
        distance = float(np.linalg.norm(whitening @ (means[k] - fractions @ others)))
        found.append(NearMixture(unit, tuple(part for part in parts if part[1] >= 0.05), distance))
    return sorted(found, key=lambda mixture: mixture.distance)
