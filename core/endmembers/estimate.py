"""Endmember spectra from the pixels of each unit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ..arrays import Array, product
from ..bands import Band
from ..spectra.matching import wavelengths_of
from ..spectra.spectrum import Endmembers, Spectrum
from ..statistics.moments import Moments
from ..unmixing.weighting import within_unit_whitening
from .clusters import cluster_labels
from .labelled import UnitPixels
from .robust import inliers


class Statistic(IntEnum):
    """How a unit's pixels become its spectrum."""

    ROBUST_MEAN = 0
    MEAN = 1
    MEDIAN = 2


@dataclass(frozen=True)
class UnitEstimates:
    """One spectrum per unit, with the pixels that it stands on."""

    single: Endmembers
    members: tuple[Array, ...]
    statistic: Statistic

    def endmembers(self, per_unit: int = 1) -> Endmembers:
        """Up to `per_unit` spectra for each unit, from its main spectral kinds."""
        whitening = within_unit_whitening(self.single) if per_unit > 1 else None
        if whitening is None:
            return self.single
        average = np.median if self.statistic is Statistic.MEDIAN else np.mean
        spectra = []
        for whole, pixels in zip(self.single.spectra, self.members):
            labels = cluster_labels(product(whitening, pixels), per_unit)
            for k in range(labels.max() + 1):
                kind = labels == k
                spectra.append(
                    replace(
                        whole,
                        name=f"{whole.name} {k + 1}" if labels.any() else whole.name,
                        values=average(pixels[:, kind], axis=1),
                        pixels=max(1, round((whole.pixels or 0) * kind.mean())),
                    )
                )
        return Endmembers(tuple(spectra))


def estimate_units(
    units: Mapping[str, UnitPixels],
    bands: Sequence[Band],
    statistic: Statistic = Statistic.ROBUST_MEAN,
    colors: Mapping[str, str] | None = None,
) -> UnitEstimates:
    """One spectrum for each unit, with its covariance. `colors` are by unit."""
    spectra, members = [], []
    for name, unit in units.items():
        pixels, moments = unit.sample.pixels.astype(float), unit.moments
        centre = moments.mean
        if statistic is not Statistic.MEAN:
            kept = pixels[:, inliers(pixels)]
            moments = Moments.of(kept)
            centre = np.median(pixels, axis=1) if statistic is Statistic.MEDIAN else moments.mean
            pixels = kept
        members.append(pixels)
        spectra.append(
            Spectrum(
                name,
                name,
                centre,
                wavelengths_of(bands),
                tuple(band.name for band in bands),
                tuple(band.quantity for band in bands),
                (colors or {}).get(name, ""),
                unit.moments.count,
                moments.covariance,
            )
        )
    return UnitEstimates(Endmembers(tuple(spectra)), tuple(members), statistic)
