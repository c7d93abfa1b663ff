"""A synthetic scene with alteration to find: a zoned porphyry system and a gossan.

Its rocks are mixtures of the bundled laboratory spectra, laid out on the sample's geology.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Array
from ..bands import SURFACE_REFLECTANCE, Band
from ..radiometry.terrain import Slopes
from ..spectra.library import bundled_library
from ..spectra.regions import in_water_vapour
from ..spectra.resample import resampling_matrix
from ..spectra.spectrum import Spectrum
from . import geology
from .rocks import EMISSIVITIES

SIZE, METRES = 160, 30
_BASALT, _FRESH_BASALT, _RUST = "Basalt BR93-43", "Basalt BR93-46B", "Hematite GDS27 thin"
_JUNIPER = "Vegetation IH91-4B"
# One for each of `rocks.UNITS`.
_ROCKS = (
    {"Soil": 0.06, "Bytownite": 0.22, _RUST: 0.01, _BASALT: 0.71},
    {"Adularia": 0.25, _RUST: 0.02, _BASALT: 0.73},
    {"Anorthite": 0.15, _RUST: 0.01, _BASALT: 0.84},
    {"Calcite": 0.22, _BASALT: 0.78},
    {"Bytownite": 0.08, _FRESH_BASALT: 0.4, _BASALT: 0.52},
    {"Muscovite GDS116": 0.02, "Anorthite": 0.1, _BASALT: 0.88},
    {"Adularia": 0.15, _RUST: 0.03, _BASALT: 0.82},
)
# Each covers those before it: its centre and radius, and what makes up half of its ground.
ZONES = {
    "Propylitic": (0.33, 0.4, 0.15, {"Chlorite SMR-13.b": 0.55, "Epidote GDS26": 0.45}),
    "Phyllic": (0.33, 0.4, 0.095, {"Muscovite GDS113": 0.6, "Illite IMt": 0.4}),
    "Advanced argillic": (0.34, 0.39, 0.055, {"Alunite HS295": 0.65, "Kaolinite KGa-1": 0.35}),
    "Silica": (0.35, 0.38, 0.024, {"Chalcedony": 0.6, "Opal": 0.4}),
    "Gossan": (0.78, 0.62, 0.035, {"Goethite MPCMA2-B": 0.7, "Hematite GDS27": 0.3}),
}
_ALTERED_SHARE = 0.5
_THERMAL_NM = (8300, 8650, 9100, 10600, 11300)
_QUARTZ = (0.76, 0.82, 0.70, 0.95, 0.96)  # its emissivity there: an estimate
_SUN, _SKY_LIGHT = (55.0, 150.0), 0.25


def _places() -> tuple[Array, Array]:
    x = (np.arange(SIZE)[None, :] + 0.5) / SIZE
    return x, x.T


def true_zones() -> Array:
    """Each pixel's place in `ZONES` from 1, or 0 for unaltered ground."""
    zones = np.zeros((SIZE, SIZE), np.uint8)
    for number, (east, south, radius, _) in enumerate(ZONES.values(), 1):
        zones[geology.blob(*_places(), east, south, radius, 30 + number) > 0] = number
    return zones


def altered_scene(bands: Sequence[Band], altered: bool = True, noise: float = 0.002) -> Array:
    """Surface reflectance, and emissivity in thermal bands, with shading, plants and a lake.

    Bands that water vapour hides are NaN. Without `altered`, it is the same ground, but barren.
    """
    x, y = _places()
    thermal = np.array([band.is_thermal for band in bands])
    centres = np.array([band.wavelength for band in bands], float)

    def material(parts: Mapping[str, float], emissivities: Sequence[float]) -> Array:
        values = np.where(thermal, np.interp(centres, _THERMAL_NM, emissivities), 0)
        values[~thermal] = _mixture(parts, [band for band in bands if not band.is_thermal])
        return np.asarray(values[:, None, None])

    fractions = geology.true_fractions(x, y)
    image = sum(share * material(*own) for share, own in zip(fractions, zip(_ROCKS, EMISSIVITIES)))
    image += 0.1 * geology.noise(x, y, 30, 20) * (material(_ROCKS[0], EMISSIVITIES[0]) - image)
    zones, share = true_zones() * altered, _ALTERED_SHARE * (1 + 0.25 * geology.noise(x, y, 25, 40))
    for number, (name, (*_, parts)) in enumerate(ZONES.items(), 1):
        own = material(parts, _QUARTZ if name == "Silica" else EMISSIVITIES[0])
        image += (zones == number) * share * (own - image)
    plants = np.maximum(_streams(), 0.03 + 0.03 * geology.noise(x, y, 12, 42).clip(-1, 1))
    image += plants * (material({_JUNIPER: 1}, [0.98] * 5) - image)
    image = np.where(geology.lake(x, y), material({"Water SW1": 1}, [0.99] * 5), image)
    image[~thermal] *= _light()
    image += np.random.default_rng(0).normal(0, noise, image.shape)
    image[[in_water_vapour(band) for band in bands]] = np.nan
    return np.asarray(image, np.float32)


def field_spectra() -> tuple[list[Spectrum], Array]:
    """A hand specimen of each zone, and a bush; and the column and row of each."""
    wavelengths, zones = np.arange(400.0, 2451, 2), true_zones()
    bands = [Band("", centre) for centre in wavelengths.tolist()]
    specimens = [{**parts, _BASALT: 0.4} for *_, parts in ZONES.values()] + [{_JUNIPER: 1.0}]
    spectra, places = [], []
    for number, parts in enumerate(specimens, 1):
        values, name = _mixture(parts, bands) / sum(parts.values()), f"Station {number}"
        quantities = (SURFACE_REFLECTANCE,) * len(bands)
        spectra.append(Spectrum(name, name, values, wavelengths, None, quantities))
        there = np.argwhere(zones == number if number <= len(ZONES) else _streams() > 0.7)
        places.append(there[len(there) // 2, ::-1] + 0.5)
    return spectra, np.array(places)


def _streams() -> Array:
    """The share of the ground that the bushes along them cover."""
    return np.asarray(np.clip(0.8 - 14 * np.abs(geology.noise(*_places(), 3, 41, 2)), 0, 1))


def _mixture(parts: Mapping[str, float], bands: Sequence[Band]) -> Array:
    total = np.zeros(len(bundled_library()[0].values))
    for start, share in parts.items():
        one = next(one for one in bundled_library() if one.name.startswith(start))
        known, wavelengths = np.isfinite(one.values), np.asarray(one.wavelengths)
        total += share * np.interp(wavelengths, wavelengths[known], one.values[known])
    return np.asarray(np.nan_to_num(resampling_matrix(wavelengths, bands)) @ total)


def _light() -> Array:
    x = (np.arange(-1, SIZE + 1)[None, :] + 0.5) / SIZE
    spacing = np.full(SIZE, METRES)
    slopes = Slopes.of(geology.relief(x, x.T) * METRES * SIZE, spacing, spacing)
    direct = np.maximum(slopes.illumination(*_SUN), 0) / np.sin(np.radians(_SUN[0]))
    return np.asarray(_SKY_LIGHT + (1 - _SKY_LIGHT) * direct)
