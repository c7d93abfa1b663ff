"""The minerals of one spectrum, with what is needed to draw them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Array
from ..bands import Band, nanometre_factor
from ..errors import InputError
from .fitting import RegionFit, RegionModel, absorption_depths
from .naming import Namer, Verdict, fit_namer, guessed_white
from .references import Mineral, chosen_references

_MOST_MARKS, _LEAST_MARKED = 2, 0.25  # for each mineral; as a share of its deepest
_GAP_NM = 200


@dataclass(frozen=True)
class Found:
    """A mineral, or a group that the bands cannot tell apart. The share is of the absorption."""

    name: str
    share: float
    color: str
    fit: float  # the correlation of the spectrum with the fit, where this mineral absorbs
    absorptions: tuple[float, ...]  # nanometres, deepest first


@dataclass(frozen=True)
class Curve:
    """A stretch of the spectrum that was fitted, in the spectrum's own units."""

    wavelengths: Array
    measured: Array
    fitted: Array | None  # None where no mineral was named from it


@dataclass(frozen=True)
class Named:
    """Up to three minerals, the largest share first. As text, it is one line for a label."""

    minerals: tuple[Found, ...]
    verdict: Verdict
    curves: tuple[Curve, ...]
    broad: bool  # whether the bands were too few to tell all minerals apart

    def __str__(self) -> str:
        shares = "; ".join(f"{one.name} {one.share:.0%}" for one in self.minerals)
        return f"{shares} (fit {self.minerals[0].fit:.2f})" if shares else self.verdict.label


def name_minerals(wavelengths: Any, values: Any, only: str = "") -> Named:
    """Names up to three minerals in one reflectance spectrum, or none.

    `wavelengths` are nanometres or micrometres, or `Band` objects, whose widths are then used.
    `values` may be scaled, as percent is, and NaN is a missing band. `only` names the minerals to
    choose from, as in "kaolinite, alunite". The model for a set of bands is built on first use
    and kept, so later calls take milliseconds. Raises InputError if the bands show no absorption.

    >>> from lithomix.core.spectra.library import bundled_library
    >>> calcite = next(one for one in bundled_library() if one.unit == "Calcite")
    >>> named = name_minerals(calcite.wavelengths, calcite.values)
    >>> [(one.name, one.share) for one in named.minerals]
    [('Calcite', 1.0)]
    """
    values = np.ma.filled(np.ma.asarray(values, float), np.nan)
    if values.shape != (len(wavelengths),):
        raise InputError(
            f"There are {len(wavelengths)} wavelengths, and the values have the shape "
            f"{values.shape}. Give one value for each wavelength."
        )
    known = np.isfinite(values)
    if not known.any():
        return Named((), Verdict.NODATA, (), False)
    bands = tuple(band for band, kept in zip(_as_bands(wavelengths), known) if kept)
    namer, values = _kept_namer(bands, only), values[known]
    white = guessed_white(values[namer.used])
    pixel = (values / white).astype(np.float32)[:, None]
    naming, fits = namer.apply(pixel), list(zip(namer.models, namer.fits(pixel)))
    shares = naming.shares[:, 0]
    named = [k for k in np.argsort(-shares, kind="stable").tolist() if shares[k] > 0]
    minerals = [namer.minerals[k] for k in named]
    return Named(
        tuple(
            Found(one.name, float(shares[k]), namer.colors[k], *_evidence(one, fits))
            for k, one in zip(named, minerals)
        ),
        Verdict(naming.verdict[0]),
        tuple(curve for own in fits for curve in _curves(*own, pixel, white, minerals)),
        namer.broad,
    )


def _as_bands(wavelengths: Sequence[Any]) -> Sequence[Band]:
    if isinstance(wavelengths[0], Band):
        return wavelengths
    return _centred_at(np.asarray(wavelengths, float).tobytes())


@lru_cache(maxsize=8)
def _centred_at(wavelengths: bytes) -> Sequence[Band]:
    centres = np.frombuffer(wavelengths)
    centres = centres * nanometre_factor("", centres[np.isfinite(centres)].tolist())
    return [Band("", centre if centre > 0 else None) for centre in centres.tolist()]


@lru_cache(maxsize=8)
def _kept_namer(bands: tuple[Band, ...], only: str) -> Namer:
    return fit_namer(bands, chosen_references(only)[0])


def _depths_of(mineral: Mineral, model: RegionModel, found: RegionFit) -> Array:
    return np.asarray(found.depths[0] * [model.called[k] == mineral for k in found.members[0]])


def _evidence(
    mineral: Mineral, fits: Sequence[tuple[RegionModel, RegionFit]]
) -> tuple[float, tuple[float, ...]]:
    """The fit and the absorptions, in the region where it absorbs most."""
    model, found = max(fits, key=lambda own: float(_depths_of(mineral, *own).sum()))
    sample = model.references[found.members[0, _depths_of(mineral, model, found).argmax()]]
    x, (depths,) = absorption_depths(sample.filled[None], model.channels.region.deep)
    seen = (x > model.channels.wavelengths[0]) & (x < model.channels.wavelengths[-1])
    marks: list[float] = []
    for k in np.argsort(-depths):
        nearby = np.abs(x / x[k] - 1) < (0.012 if x[k] > 2000 else 0.15)
        if seen[k] and depths[k] >= max(depths[nearby].max(), _LEAST_MARKED * depths.max()):
            marks.append(float(x[k]))
    return float(found.fit[0]), tuple(marks[:_MOST_MARKS])


def _curves(
    model: RegionModel, found: RegionFit, pixel: Array, white: float, named: Sequence[Mineral]
) -> list[Curve]:
    x, measured = model.channels.wavelengths, model.channels.of(pixel)[:, 0]
    fitted = model.drawn(measured, found.members[0], found.amounts[0])
    shown = any(_depths_of(one, model, found).any() for one in named)
    gaps = np.flatnonzero(np.diff(x) > (np.inf if model.channels.broad else _GAP_NM)) + 1
    return [
        Curve(x[part], white * measured[part], white * fitted[part] if shown else None)
        for part in np.split(np.arange(len(x)), gaps)
    ]
