"""The stretches of the spectrum that are fitted, and what in them is not a mineral's doing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from .. import RESOURCES
from ..arrays import Array, product
from ..bands import Band
from ..spectra.resample import resampling_matrix
from .references import IRON, SWIR, reference_wavelengths

_FINEST_NM, _STEP_NM, _WIDTH_NM = 6.0, 8.0, 10.0
_FEWEST_NARROW_BANDS = 15
_FREE = 1e4
# In units of one band's noise: how much of a whole atmosphere's absorption may be left over.
_GAS_LEFT = {False: 6.0, True: 30.0}  # by whether the fit is strict
_BROAD_SLOPE = 2.0


@dataclass(frozen=True)
class Window:
    """`bends` says how large each power of wavelength may be in its continuum, in noise units."""

    low: float
    high: float
    bends: tuple[float, ...]
    noise: float = 1.0


@dataclass(frozen=True)
class Region:
    """`windows` are fitted together, and the last holds the main absorptions.

    A mineral must also show in the `strict` ones, where no bend of the continuum can pass for it.
    """

    name: str
    windows: tuple[Window, ...]
    strict: tuple[Window, ...]
    deep: tuple[float, float]  # the shoulders of the absorptions whose depth counts
    least_depth: float
    places: int  # for minerals and covers
    starts: int  # of the search


# They stop short of water vapour at 1400 and 1900 nm, and of carbon dioxide at 2010 and 2060 nm.
REGIONS = (
    Region(
        SWIR,
        (Window(1495, 1780, (_FREE,) * 3, 1.7), Window(2075, 2460, (_FREE, _FREE, 3, 4, 1.5))),
        (Window(1495, 1780, (_FREE,) * 4, 1.7), Window(2075, 2420, (_FREE,) * 3)),
        (2030, 2420),
        least_depth=0.02,
        places=4,
        starts=4,
    ),
    Region(
        IRON,
        (Window(440, 1300, (_FREE, _FREE, 10, 3)),),
        (Window(720, 1300, (_FREE, _FREE)),),
        (700, 1600),
        least_depth=0.04,
        places=2,
        starts=1,
    ),
)
_VAPOUR_NM = ((925, 965), (1110, 1160))


@dataclass(frozen=True)
class Channels:
    """A region's part of some bands. Those of a field spectrometer are averaged into fewer."""

    region: Region
    used: Array  # indices of the bands
    binning: Array | None  # (channels, used)
    wavelengths: Array
    responses: Array  # (channels, reference wavelengths)
    broad: bool

    def of(self, pixels: Array) -> Array:
        """From (bands, pixels) to (channels, pixels)."""
        own = pixels[self.used]
        return own if self.binning is None else product(self.binning, own)

    def _windows(self, strict: bool) -> list[tuple[Window, Array]]:
        x, windows = self.wavelengths, self.region.strict if strict else self.region.windows
        return [(one, (x >= one.low - 1) & (x <= one.high + 1)) for one in windows]

    def continuum(self, strict: bool = False) -> Array:
        """Rows whose sums are the continua to expect, each at its likely size."""
        x = self.wavelengths
        if self.broad:
            slope = _FREE if self.region.name == IRON else _BROAD_SLOPE
            return np.array([np.full(len(x), _FREE), slope * (x - x.mean()) / 200])
        rows = []
        for window, inside in self._windows(strict):
            across = (2 * x - window.low - window.high) / (window.high - window.low)
            rows += [size * inside * across**power for power, size in enumerate(window.bends)]
        return np.array(rows) * np.sqrt(_WIDTH_NM / np.median(np.diff(x)))

    def whitening(self, strict: bool = False) -> Array:
        """(dimensions, channels): leaves the noise even, and little of continuum or atmosphere."""
        noise = np.full(len(self.wavelengths), 1.0 if self.broad else _FREE)
        unwanted, gases = [self.continuum(strict)], -np.log(_gases() @ self.responses.T)
        for window, inside in () if self.broad else self._windows(strict):
            noise[inside] = window.noise
            unwanted.append(_GAS_LEFT[strict] * inside * gases)
        rows = np.concatenate(unwanted)
        sizes, axes = np.linalg.eigh(np.diag(noise**2) + rows.T @ rows)
        kept = sizes < _FREE * 10
        return np.asarray((axes[:, kept] / np.sqrt(sizes[kept])).T)


def channels_in(region: Region, bands: Sequence[Band]) -> Channels | None:
    """None where the bands show too little of the region to name anything."""
    centres = np.array([band.wavelength or np.nan for band in bands])
    inside = np.any([(centres >= w.low) & (centres <= w.high) for w in region.windows], axis=0)
    inside &= ~np.any([(centres > low) & (centres < high) for low, high in _VAPOUR_NM], axis=0)
    used = np.flatnonzero(inside)[np.argsort(centres[inside], kind="stable")]
    x, binning = centres[used], None
    if len(np.unique(x)) < 2:
        return None
    spacing = float(np.median(np.diff(np.unique(x))))
    if spacing < _FINEST_NM and len(x) >= _FEWEST_NARROW_BANDS:
        x, binning = _binned(x)
        own = [Band("", centre, _WIDTH_NM) for centre in x.tolist()]
    else:
        own = [_with_width(bands[k], spacing) for k in used]
    deep = (x > region.deep[0]) & (x < region.deep[1])
    broad = np.count_nonzero(x >= region.windows[-1].low) < _FEWEST_NARROW_BANDS
    fewest = 3 if region.name == IRON else 2
    if not deep.any() or len(np.unique(x)) < fewest or np.ptp(x) < 100:
        return None
    responses = resampling_matrix(reference_wavelengths(), own)
    return Channels(region, used, binning, x, responses, broad)


def _with_width(band: Band, spacing: float) -> Band:
    return band if band.fwhm else Band(band.name, band.wavelength, min(spacing, 50.0))


def _binned(x: Array) -> tuple[Array, Array]:
    steps = np.unique(np.round(x / _STEP_NM)) * _STEP_NM
    weights = 0.5 ** ((2 * (x - steps[:, None]) / _WIDTH_NM) ** 2)
    weights[weights < 1e-3] = 0
    weights /= weights.sum(axis=1, keepdims=True)
    return weights @ x, weights.astype(np.float32)


@cache
def _gases() -> Array:
    """The transmittance of dry air and of water vapour, at the reference wavelengths."""
    with np.load(RESOURCES / "atmosphere.npz", allow_pickle=False) as file:
        wavelengths, dry, whole = file["wavelengths"], file["dry_gas"] / 1e4, file["gas"][1, 1, 0]
    both = dry, whole / 1e4 / np.maximum(dry, 1e-3)
    return np.array([np.interp(reference_wavelengths(), wavelengths, own) for own in both]) + 1e-4
