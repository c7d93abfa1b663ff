"""Surface reflectance by radiative transfer, from tables that 6S computed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from functools import cache

import numpy as np

from .. import RESOURCES
from ..arrays import Array
from ..errors import InputError
from ..spectra.resample import resampling_matrix
from .correction import BandCorrection, SunlitBand
from .dark_object import DARK_OBJECT_REFLECTANCE, fit_haze

USUAL_VISIBILITY_KM = 40.0
LEAST_GAS_TRANSMITTANCE = 0.25
ELEVATION_STEP_M, HIGHEST_GROUND_M = 20.0, 5500.0
_STORED_PER_UNIT = 10_000
_VISIBLE_BELOW_NM, _SWIR_FROM_NM = 700.0, 2000.0
_BRIGHTEST_DARK_SWIR = 0.05
# Aerosol lies among the water vapour, so its light crosses about half: this power of the whole.
_HALF_VAPOUR = 0.65


class Atmosphere(IntEnum):
    """The standard profiles of 6S, which set water vapour and ozone."""

    AUTOMATIC = 0
    TROPICAL = 1
    MID_LATITUDE_SUMMER = 2
    MID_LATITUDE_WINTER = 3
    SUBARCTIC_SUMMER = 4
    SUBARCTIC_WINTER = 5
    US_STANDARD = 6


class Aerosol(IntEnum):
    """The aerosol models of 6S. Rural is its continental one."""

    RURAL = 0
    MARITIME = 1
    URBAN = 2
    DESERT = 3


@cache
def _tables() -> dict[str, Array]:
    with np.load(RESOURCES / "atmosphere.npz", allow_pickle=False) as file:
        stored = {key: file[key] for key in file.files}
    return {
        k: v / _STORED_PER_UNIT if v.dtype == np.uint16 else v.astype(float)
        for k, v in stored.items()
    }


def _weights(nodes: Array, places: Array | float) -> Array:
    """(places, nodes): the cubic through the four nearest nodes."""
    places, order = np.atleast_1d(places), min(4, len(nodes))
    first = np.clip(np.searchsorted(nodes, places) - 2, 0, len(nodes) - order)
    near = first[:, None] + np.arange(order)
    weights = np.zeros((len(places), len(nodes)))
    for k in range(order):
        others = nodes[np.delete(near, k, axis=1)]
        shares = (places[:, None] - others) / (nodes[near[:, k], None] - others)
        weights[np.arange(len(places)), near[:, k]] = shares.prod(axis=1)
    return weights


def _at(values: Array, axis: int, nodes: Array, places: Array | float) -> Array:
    """Interpolates a logarithm, since light fades exponentially. The axis keeps its place."""
    floor = 0.01
    logs = np.tensordot(_weights(nodes, places), np.log(values + floor), (1, axis))
    return np.asarray(np.maximum(np.exp(np.moveaxis(logs, 0, axis)) - floor, 0.0))


def standard_atmosphere(latitude: float, time: datetime) -> Atmosphere:
    """The profile that suits this latitude and season."""
    if abs(latitude) < 23.5:
        return Atmosphere.TROPICAL
    summer = ((4, 15) <= (time.month, time.day) < (10, 15)) == (latitude > 0)
    first = Atmosphere.MID_LATITUDE_SUMMER if abs(latitude) < 55 else Atmosphere.SUBARCTIC_SUMMER
    return Atmosphere(first + (not summer))


def covers(sun_elevation: float) -> bool:
    """Whether the sun stood high enough for the tables."""
    return bool(90 - sun_elevation <= _tables()["zeniths"][-1])


def optical_depth_of(visibility_km: float) -> float:
    """At 550 nm, as 6S relates them."""
    nodes, depths = _tables()["visibilities"], _tables()["visibility_aots"]
    return float(np.exp(_weights(np.log(nodes), np.log(visibility_km)) @ np.log(depths))[0])


@dataclass(frozen=True)
class BandAtmospheres:
    """``toa = path + transmittance * rho / (1 - albedo * rho)``, as (bands, depths, elevations)."""

    scene: Sequence[SunlitBand]
    path: Array
    transmittance: Array
    albedo: Array
    gas: Array

    def at(self, depth: float, elevations_m: Array) -> Array:
        """Those four, as (4, bands, elevations)."""
        tables = _tables()
        if not 0 <= depth <= tables["aots"][-1]:
            raise InputError(
                f"An aerosol optical depth of {depth:.2f} is beyond the tables, which end at "
                f"{tables['aots'][-1]:g} (a visibility of 2.5 km). Use a clearer scene."
            )
        stacked = np.array([self.path, self.transmittance, self.albedo, self.gas])
        heights = np.clip(elevations_m, 0, HIGHEST_GROUND_M) / 1000
        return _at(_at(stacked, 2, tables["aots"], depth), 3, tables["gas_elevations"], heights)[
            :, :, 0
        ]

    def corrections(self, depth: float, elevations_m: Array) -> list[BandCorrection | None]:
        """None for a band that the air absorbs, or that lies outside the tables."""
        made: list[BandCorrection | None] = []
        for band, path, through, albedo, gas in zip(self.scene, *self.at(depth, elevations_m)):
            through = np.maximum(through, 1e-3)
            correction = BandCorrection(
                band.toa_gain / through, (band.toa_offset - path) / through, albedo
            )
            made.append(correction if gas.min() >= LEAST_GAS_TRANSMITTANCE else None)
        return made

    def depth_from(self, dark: dict[int, float], elevation_m: float) -> tuple[float, bool]:
        """The optical depth, and whether a dark object gave it. No pixel is left below black."""
        depths = np.linspace(0, _tables()["aots"][-1], 31)
        seen = np.array([self.at(depth, np.array([elevation_m]))[:2, :, 0] for depth in depths])
        curves = np.maximum.accumulate(seen[:, 0] + DARK_OBJECT_REFLECTANCE * seen[:, 1], axis=0).T
        visible = [
            (b, curve)
            for b, curve in zip(self.scene, curves)
            if 430 < b.wavelength < _VISIBLE_BELOW_NM
        ]
        usual = optical_depth_of(USUAL_VISIBILITY_KM)
        if not visible:
            return usual, False
        most = min(float(np.interp(b.toa(dark[b.index]), curve, depths)) for b, curve in visible)
        far = [band.toa(dark[band.index]) for band in self.scene if band.wavelength > _SWIR_FROM_NM]
        _, doubts = fit_haze([band for band, _ in visible], dark, {}, cost=False)
        if doubts or most >= depths[-1] or (far and np.median(far) > _BRIGHTEST_DARK_SWIR):
            return min(usual, most), False
        return most, True


def fit_atmospheres(
    scene: Sequence[SunlitBand], atmosphere: Atmosphere, aerosol: Aerosol
) -> BandAtmospheres:
    """The 6S tables, averaged over each band of one acquisition at its sun angle."""
    tables = _tables()
    zenith, wavelengths = 90 - scene[0].sun_elevation, tables["wavelengths"]
    if not covers(scene[0].sun_elevation):
        raise InputError(
            f"The sun stood {90 - zenith:.1f} degrees high, and the tables start at "
            f"{90 - tables['zeniths'][-1]:g}. Use DOS1, or a scene with a higher sun."
        )
    air_masses = 1 / np.cos(np.radians([*tables["gas_zeniths"], zenith]))
    gas = _at(tables["gas"][atmosphere - 1], 0, air_masses[:-1], air_masses[-1])[0]
    scattering = _at(tables["scattering"][aerosol], 0, tables["zeniths"], zenith)[0]
    scattering = _at(scattering, 1, tables["elevations"], tables["gas_elevations"])
    scattering = _at(scattering, 3, tables["scattering_wavelengths"], wavelengths)
    down, up, albedo, path = np.moveaxis(scattering, 2, 0)
    dry = gas ** _dry_share()
    path = dry * (path[0] + (path - path[0]) * gas ** (_HALF_VAPOUR * (1 - _dry_share())))
    weights = (
        np.nan_to_num(resampling_matrix(wavelengths, [band.band for band in scene])) * tables["sun"]
    )
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)
    through = gas * down * up
    spectra = (path, through, through * albedo, np.broadcast_to(gas, path.shape))
    path, through, albedo, gas = (np.tensordot(weights, spectrum, (1, 2)) for spectrum in spectra)
    return BandAtmospheres(scene, path, through, albedo / np.maximum(through, 1e-6), gas)


def _dry_share() -> Array:
    """At each wavelength, the share of the absorption that is not by water vapour."""
    tables = _tables()
    wet = tables["gas"][Atmosphere.US_STANDARD - 1, 1, 0]
    dry_depth, wet_depth = (
        -np.log(np.clip(value, 1e-4, 0.9999)) for value in (tables["dry_gas"], wet)
    )
    return np.asarray(np.minimum(dry_depth / wet_depth, 1.0))
