"""Ground that hides the rock: vegetation, water, snow and cloud, and deep shadow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..arrays import Array
from ..bands import Band
from ..errors import InputError
from .regions import band_within, need_wavelengths

_REGIONS_NM = {
    "green": (510, 600),
    "red": (625, 690),
    "near infrared": (770, 930),
    "SWIR": (1550, 1750),
}
_SNOW_NDSI = 0.4
_DARKEST_SNOW, _BRIGHTEST_WATER = 0.11, 0.15  # in the near infrared
# Rock and sand redden from green to red, and cloud does not.
_CLOUD_MOST_REDDENING = 1.12


class Cover(IntEnum):
    """What may hide the rock."""

    VEGETATION = 0
    WATER = 1
    SNOW_AND_CLOUD = 2
    SHADOW = 3

    @property
    def label(self) -> str:
        """In plain words."""
        return self.name.lower().replace("_", " ")


# NDVI above; NDWI above; green reflectance above; near-infrared reflectance below.
USUAL_THRESHOLDS = {
    Cover.VEGETATION: 0.3,
    Cover.WATER: 0.0,
    Cover.SNOW_AND_CLOUD: 0.35,
    Cover.SHADOW: 0.05,
}
_NEEDS = {
    Cover.VEGETATION: ("red", "near infrared"),
    Cover.WATER: ("green", "near infrared"),
    Cover.SNOW_AND_CLOUD: ("green", "red", "near infrared"),
    Cover.SHADOW: ("near infrared",),
}


@dataclass(frozen=True)
class CoverTests:
    """Thresholds on an image's bands. Make them with `fit_cover_tests`."""

    thresholds: Mapping[Cover, float]
    regions: Mapping[str, int]  # the band for each

    @property
    def used(self) -> list[int]:
        """The indices of the bands that the tests read."""
        return sorted(set(self.regions.values()))

    def apply(self, image: Array) -> dict[Cover, Array]:
        """True where each cover is found, from the reflectance in the `used` bands."""
        reflectance = {region: image[self.used.index(k)] for region, k in self.regions.items()}
        return {
            cover: _found(cover, limit, reflectance) for cover, limit in self.thresholds.items()
        }


def fit_cover_tests(bands: Sequence[Band], thresholds: Mapping[Cover, float]) -> CoverTests:
    """Finds each test's bands by wavelength, and refuses an image that lacks them."""
    if not thresholds:
        raise InputError("No cover is ticked. Choose one or more to mask.")
    if not any(band.wavelength for band in bands):
        need_wavelengths(bands)
    regions = {}
    for cover in thresholds:
        for region in _NEEDS[cover]:
            index = band_within(bands, *_REGIONS_NM[region])
            if index is None:
                raise InputError(
                    f"Masking {cover.label} needs a {region} band, and "
                    "the image has none. Untick that cover, or use an image with such a band."
                )
            regions[region] = index
    swir = band_within(bands, *_REGIONS_NM["SWIR"])
    if swir is not None and {Cover.WATER, Cover.SNOW_AND_CLOUD} & set(thresholds):
        regions["SWIR"] = swir
    return CoverTests(thresholds, regions)


def possible_cover_tests(
    bands: Sequence[Band], thresholds: Mapping[Cover, float]
) -> tuple[CoverTests, ...]:
    """One for each of these covers that the bands can show."""
    return tuple(
        fit_cover_tests(bands, {cover: limit})
        for cover, limit in thresholds.items()
        if all(band_within(bands, *_REGIONS_NM[region]) is not None for region in _NEEDS[cover])
    )


def _found(cover: Cover, limit: float, bands: Mapping[str, Array]) -> Array:
    near = bands["near infrared"]
    if cover is Cover.SHADOW:
        return np.asarray(near < limit)
    if cover is Cover.VEGETATION:
        return _index_above(near, bands["red"], limit)
    green = bands["green"]
    if cover is Cover.WATER:
        darker = np.minimum(near, bands.get("SWIR", near))
        return _index_above(green, darker, limit) & (near < _BRIGHTEST_WATER)
    cloud = (green > limit) & (bands["red"] < _CLOUD_MOST_REDDENING * green)
    snow = _index_above(green, bands.get("SWIR", green), _SNOW_NDSI) & (near > _DARKEST_SNOW)
    return np.asarray(cloud | snow)


def _index_above(one: Array, other: Array, limit: float) -> Array:
    """Whether the normalised difference is above the limit."""
    return np.asarray(one - other > limit * np.abs(one + other))
