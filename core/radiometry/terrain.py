"""Taking out the shading of slopes: Minnaert, C, SCS+C and cosine corrections."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..arrays import Array
from .sun import cos_zenith

# On a slope that the sun barely reaches, sky light rules and every formula runs away.
MOST_BRIGHTENING = 4.0
_LEAST_LIT = 0.02
_LEAST_VARIANCE = 1e-10


class TerrainMethod(IntEnum):
    """The models of how a slope's brightness follows the light on it."""

    MINNAERT = 0
    C = 1
    SCS_C = 2
    COSINE = 3


@dataclass(frozen=True)
class Slopes:
    """Rise over run, to the right and toward the top of the image."""

    right: Array
    up: Array

    @classmethod
    def of(cls, elevation: Array, across: Array, down: Array) -> Slopes:
        """Horn's method. The elevation has a margin of one pixel; pixel sizes are for each row."""
        sideways = _difference(elevation[:, :-2], elevation[:, 1:-1], elevation[:, 2:])
        upward = _difference(elevation[2:], elevation[1:-1], elevation[:-2])
        right = _weighted(sideways[:-2], sideways[1:-1], sideways[2:]) / across[:, None]
        up = _weighted(upward[:, :-2], upward[:, 1:-1], upward[:, 2:]) / down[:, None]
        known = np.isfinite(elevation[1:-1, 1:-1])
        return cls(*(np.where(known, slope, np.nan).astype(np.float32) for slope in (right, up)))

    @property
    def cosine(self) -> Array:
        """Of each pixel's angle from level."""
        return np.asarray(1 / np.sqrt(1 + self.right**2 + self.up**2))

    def illumination(self, sun_elevation: float, sun_azimuth: float) -> Array:
        """cos i. The azimuth is clockwise from the top of the image."""
        azimuth, level = math.radians(sun_azimuth), math.cos(math.radians(sun_elevation))
        toward_sun = self.right * math.sin(azimuth) + self.up * math.cos(azimuth)
        return np.asarray((cos_zenith(sun_elevation) - level * toward_sun) * self.cosine)


def _difference(before: Array, middle: Array, after: Array) -> Array:
    """Central; one-sided at the edge of the DEM or of a void."""
    central = (after - before) / 2
    gaps = np.isnan(central)
    if gaps.any():
        central[gaps] = np.fmax(after[gaps] - middle[gaps], middle[gaps] - before[gaps])
    return np.asarray(central)


def _weighted(before: Array, middle: Array, after: Array) -> Array:
    mean = (before + 2 * middle + after) / 4
    return np.where(np.isnan(mean), middle, mean)


@dataclass(frozen=True)
class Line:
    """The sums that a straight-line fit needs. Add two to fit both."""

    sums: Array

    @classmethod
    def of(cls, x: Array, y: Array) -> Line:
        """Over the places where both arrays have a value."""
        both = np.isfinite(x) & np.isfinite(y)
        x, y = x[both].astype(float), y[both].astype(float)
        return cls(np.array([len(x), x.sum(), y.sum(), x @ x, x @ y, y @ y]))

    def __add__(self, other: Line) -> Line:
        return Line(self.sums + other.sums)

    @property
    def count(self) -> int:
        """How many points it was fitted to."""
        return int(self.sums[0])

    def _moments(self) -> tuple[float, float, float, float, float]:
        x, y, xx, xy, yy = (self.sums[1:] / max(self.sums[0], 1)).tolist()
        return x, y, xx - x * x, xy - x * y, yy - y * y

    @property
    def slope(self) -> float:
        """Zero where x hardly varies."""
        _, _, xx, xy, _ = self._moments()
        return xy / xx if xx > _LEAST_VARIANCE else 0.0

    @property
    def intercept(self) -> float:
        """The value of y where x is zero."""
        x, y, *_ = self._moments()
        return y - self.slope * x

    @property
    def correlation(self) -> float:
        """Pearson's r; NaN where x or y hardly varies."""
        _, y, xx, xy, yy = self._moments()
        return xy / math.sqrt(xx * yy) if xx > _LEAST_VARIANCE and yy > 1e-12 * y * y else math.nan


@dataclass(frozen=True)
class Lines:
    """One for each band."""

    each: Sequence[Line]

    def __add__(self, other: Lines) -> Lines:
        return Lines([own + more for own, more in zip(self.each, other.each)])

    def __iter__(self) -> Iterator[Line]:
        return iter(self.each)


def shading_line(method: TerrainMethod, values: Array, illumination: Array) -> Line:
    """What one block of one band adds to the fit of its constant."""
    lit = np.where(illumination > _LEAST_LIT, illumination, np.float32(np.nan))
    if method is TerrainMethod.MINNAERT:
        return Line.of(np.log(lit), np.log(np.where(values > 0, values, np.float32(np.nan))))
    return Line.of(lit, values)


@dataclass(frozen=True)
class TerrainCorrection:
    """Of one band. `constant` is Minnaert's k, or C; None leaves the band as it is."""

    method: TerrainMethod
    constant: float | None
    cos_z: float

    @classmethod
    def fit(cls, method: TerrainMethod, line: Line, sun_elevation: float) -> TerrainCorrection:
        """From the band's `shading_line` over the whole image."""
        constant: float | None = 0.0
        if method is not TerrainMethod.COSINE and line.slope <= 0:
            constant = None  # the band is no brighter on sunny slopes
        elif method is TerrainMethod.MINNAERT:
            constant = min(line.slope, 2.0)
        elif method is not TerrainMethod.COSINE:
            constant = max(line.intercept / line.slope, -cos_zenith(sun_elevation) / 2)
        return cls(method, constant, cos_zenith(sun_elevation))

    def factor(self, illumination: Array, slopes: Slopes) -> Array:
        """What each pixel is multiplied by, from the cosine of the sun's angle on it."""
        if self.constant is None:
            return np.asarray(1 + 0 * illumination)
        lit = np.maximum(illumination, _LEAST_LIT)
        if self.method is TerrainMethod.MINNAERT:
            return np.asarray(np.minimum((self.cos_z / lit) ** self.constant, MOST_BRIGHTENING))
        flat = self.cos_z * (slopes.cosine if self.method is TerrainMethod.SCS_C else 1.0)
        factor = np.maximum(flat + self.constant, 1e-3) / np.maximum(lit + self.constant, 1e-3)
        return np.asarray(np.minimum(factor, MOST_BRIGHTENING))


def metres_in(unit: str) -> float | None:
    """The length of a DEM's vertical unit; None for a blank or an unknown one."""
    lengths = {
        r"us.*f(oo|ee)?t|f(oo|ee)?t.*us": 1200 / 3937,
        r"(international )?f(oo|ee)?t": 0.3048,
        r"m|met(er|re)s?": 1.0,
        r"km|kilomet\w+": 1000.0,
        r"dm|decimet\w+": 0.1,
        r"cm|centimet\w+": 0.01,
        r"mm|millimet\w+": 0.001,
    }
    word = unit.strip(" .").casefold()[:40]
    return next((metres for own, metres in lengths.items() if re.fullmatch(own, word)), None)
