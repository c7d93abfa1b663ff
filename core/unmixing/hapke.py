"""Hapke's single-scattering albedo, in which intimate mixtures of grains add linearly."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..spectra.spectrum import Endmembers

LABORATORY_INCIDENCE = 30.0
_STEP = 1e-4


@dataclass(frozen=True)
class Hapke:
    """Isotropic grains with no opposition effect. Reflectance is the reflectance factor."""

    incidence: float = LABORATORY_INCIDENCE
    emergence: float = 0.0

    @property
    def _cosines(self) -> tuple[float, float]:
        return math.cos(math.radians(self.incidence)), math.cos(math.radians(self.emergence))

    @property
    def _brightest(self) -> float:
        """The reflectance of grains that absorb nothing."""
        sun, view = self._cosines
        return (1 + 2 * sun) * (1 + 2 * view) / (4 * (sun + view))

    def reflectance(self, albedo: Array) -> Array:
        """Of grains with this single-scattering albedo."""
        sun, view = self._cosines
        root = np.sqrt(np.maximum(1 - albedo, 0))
        return np.asarray(self._brightest * albedo / ((1 + 2 * sun * root) * (1 + 2 * view * root)))

    def albedo(self, reflectance: Array) -> Array:
        """The inverse of `reflectance`, held between 0 and 1."""
        sun, view = self._cosines
        value = np.clip(reflectance / self._brightest, 0, 1)
        linear, square = (sun + view) * value, 1 + 4 * sun * view * value
        return np.asarray(1 - ((np.sqrt(linear**2 + square * (1 - value)) - linear) / square) ** 2)

    def endmembers(self, endmembers: Endmembers) -> Endmembers:
        """As albedo. Each covariance is scaled by the slope at its own spectrum."""
        spectra = []
        for one in endmembers.spectra:
            inside = np.clip(one.values, 0, self._brightest - 2 * _STEP)
            slope = (self.albedo(inside + _STEP) - self.albedo(inside)) / _STEP
            covariance = None if one.covariance is None else one.covariance * np.outer(slope, slope)
            spectra.append(replace(one, values=self.albedo(one.values), covariance=covariance))
        return Endmembers(tuple(spectra))
