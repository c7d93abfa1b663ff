"""Any sensor's pixels as a few broad bands, on ground that nothing hides."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..bands import Band
from ..minerals.references import reference_wavelengths
from ..spectra.cover import USUAL_THRESHOLDS, Cover, CoverTests, possible_cover_tests
from ..spectra.indices import REGIONS
from ..spectra.resample import resampling_matrix

_DARKEST_SWIR = 0.05
_CLOUD_MOST_SWIR = 0.85  # of its green. Bleached rock is as white, but stays bright there.


@dataclass(frozen=True)
class BroadBands:
    """Make them with `fit_broad_bands`."""

    bands: Sequence[Band]
    members: Mapping[str, list[int]]  # the bands that are averaged for each region
    covers: Sequence[CoverTests]

    @property
    def regions(self) -> list[str]:
        """Named as in `indices.REGIONS`."""
        return list(self.members)

    def logarithms(self, pixels: Array) -> Array:
        """From (bands, pixels) to (regions, pixels)."""
        means = np.array([pixels[own].mean(axis=0) for own in self.members.values()])
        return np.asarray(np.log(np.maximum(means, 1e-3)))

    def of_reference(self, reflectance: Array) -> Array:
        """A laboratory spectrum in each region, and NaN in the thermal ones."""
        weights = resampling_matrix(reference_wavelengths(), self.bands)
        return np.array([weights[own].mean(axis=0) @ reflectance for own in self.members.values()])

    def hidden(self, pixels: Array, logarithms: Array) -> Array:
        """For each pixel, its `Cover`, or -1 where the ground is bare."""
        values, hidden = dict(zip(self.members, np.exp(logarithms))), np.full(pixels.shape[1], -1)
        if "swir1" in values:
            hidden[values["swir1"] < _DARKEST_SWIR] = Cover.SHADOW
        for tests in self.covers:
            for cover, found in tests.apply(pixels[tests.used]).items():
                if cover is Cover.SNOW_AND_CLOUD and {"swir1", "green"} <= set(values):
                    found &= values["swir1"] < _CLOUD_MOST_SWIR * values["green"]
                hidden[found] = cover
        return hidden


def fit_broad_bands(bands: Sequence[Band]) -> BroadBands:
    """With every region that some band lies in."""
    members = {
        region: [
            k
            for k, band in enumerate(bands)
            if low <= (band.wavelength or 0) <= high and (band.fwhm or 0) <= widest
        ]
        for region, (low, high, widest) in REGIONS.items()
    }
    # The last test to find a pixel names its cover, and water is dark too.
    order = Cover.SHADOW, Cover.SNOW_AND_CLOUD, Cover.WATER, Cover.VEGETATION
    covers = possible_cover_tests(bands, {cover: USUAL_THRESHOLDS[cover] for cover in order})
    return BroadBands(tuple(bands), {name: own for name, own in members.items() if own}, covers)
