"""What every atmospheric correction comes down to, and which bands can have one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..bands import SURFACE_REFLECTANCE, Band
from ..errors import InputError, listing


@dataclass(frozen=True)
class SunlitBand:
    """A band with all that a correction needs to know."""

    index: int
    band: Band
    wavelength: float
    sun_elevation: float
    toa_gain: float
    toa_offset: float

    def toa(self, value: float) -> float:
        """The top-of-atmosphere reflectance of a value in the image's units."""
        return self.toa_gain * value + self.toa_offset


@dataclass(frozen=True)
class BandCorrection:
    """``y = gain * value + offset``, then ``reflectance = y / (1 + albedo * y)``.

    Each has one value, or one for each step of ground elevation.
    """

    gain: Array
    offset: Array
    albedo: Array | None = None

    def apply(self, values: Array, steps: Array | None = None) -> None:
        """In place, on one band. `steps` has each pixel's step of ground elevation."""
        at = 0 if steps is None else steps
        values *= self.gain.astype(values.dtype).take(at)
        values += self.offset.astype(values.dtype).take(at)
        if self.albedo is not None:
            divisor = values * self.albedo.astype(values.dtype).take(at)
            divisor += 1
            values /= divisor


def sunlit_indices(bands: Sequence[Band]) -> list[int]:
    """Of the bands that are not thermal. An image with none is refused."""
    indices = [k for k, band in enumerate(bands) if not band.is_thermal]
    if not indices:
        raise InputError(
            "The image has only thermal bands, which this tool does not correct. Use it as it is."
        )
    return indices


def scenes_to_correct(bands: Sequence[Band]) -> tuple[list[list[SunlitBand]], list[str]]:
    """The reflective bands, grouped by acquisition, and warnings."""
    done = [band.name for band in bands if band.quantity == SURFACE_REFLECTANCE]
    scenes: dict[object, list[SunlitBand]] = {}
    unknown = []
    for index in sunlit_indices(bands):
        band = bands[index]
        if band.quantity == SURFACE_REFLECTANCE:
            continue
        if band.wavelength and band.toa_gain and band.sun_elevation and band.sun_elevation > 0:
            known = (band.wavelength, band.sun_elevation, band.toa_gain, band.toa_offset or 0.0)
            scene = scenes.setdefault((band.sensor, band.acquired, band.sun_elevation), [])
            scene.append(SunlitBand(index, band, *known))
        else:
            unknown.append(band.name)
    if unknown:
        raise InputError(
            "These bands lack a wavelength, a calibration or the sun's elevation: "
            f"{listing(unknown)}. Make the image with Calibrate, or add those with Set band "
            "information."
        )
    if not scenes:
        raise InputError(
            "The image is already surface reflectance, and a second correction would remove the "
            "atmosphere twice. Use it as it is."
        )
    warnings = (
        [f"Already surface reflectance, and passed through: {listing(done)}."] if done else []
    )
    return list(scenes.values()), warnings


def as_surface_reflectance(band: Band, bad: bool = False) -> Band:
    """The band's description after a correction."""
    return replace(band.holding(SURFACE_REFLECTANCE), bad=bad)


def constant(value: float) -> Array:
    """A term of a `BandCorrection` that is the same at every elevation."""
    return np.array([value])
