"""What goes with a pixel's spectrum: the spectra laid over it, its fractions and its minerals."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from ...algorithms.gis.rasters.image_warnings import reflectance_white
from ...core.arrays import Array
from ...core.bands import Band
from ...core.errors import InputError
from ...core.minerals.single import name_minerals
from ...core.spectra.library import bundled_library, filtered
from ...core.spectra.matching import Match, check_scale, match_spectra
from ...core.spectra.spectrum import Spectrum
from ...core.unmixing.fractions import sum_by_unit
from ...core.unmixing.model import Constraint, Unmixer, fit_unmixer
from ...core.unmixing.weighting import within_unit_whitening
from .curves import Curve
from .reading import Pixel, Reader

MOST_OVERLAYS = 12
_OVERLAY_COLORS = ("#2f9e62", "#9b6ad6", "#d99a1c", "#1fa8b8", "#d86aa4", "#8a8f2a")
_FIT_COLOR, _RESIDUAL_COLOR = "#e0503c", "#8a94a0"
_LEAST_FRACTION_SHOWN = 0.005
_SAME_SCALE_WITHIN = 20


@dataclass(frozen=True, eq=False)
class Table:
    """Spectra as they were read from a layer. Its models are kept for as long as it is."""

    spectra: Sequence[Spectrum] = ()
    fault: str = ""  # why they could not be read


@dataclass
class Explanation:
    pixel: Pixel
    curves: list[Curve] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)


def explain(pixel: Pixel, endmembers: Table, overlays: Table, mineral: str) -> Explanation:
    """A part that fails says why, and the others are still shown."""
    found = Explanation(pixel, lines=[one.fault for one in (endmembers, overlays) if one.fault])
    parts: list[Callable[[], None]] = [
        lambda: _add_fit(found, endmembers),
        lambda: _add_overlays(found, overlays.spectra),
        lambda: _add_overlays(
            found, filtered(bundled_library(), mineral)[0][:3] if mineral else []
        ),
        lambda: _add_minerals(found),
    ]
    for part in parts:
        try:
            part()
        except InputError as error:
            found.lines.append(str(error))
    return found


@lru_cache(maxsize=2)
def _model(
    table: Table, bands: tuple[Band, ...], in_file: tuple[bool, ...]
) -> tuple[Match, Unmixer]:
    """As Unmix makes it by default."""
    match = match_spectra(table.spectra, bands, None, in_file)
    weights = within_unit_whitening(match.endmembers)
    return match, fit_unmixer(match.endmembers.values, Constraint.FULL, weights)


def _add_fit(found: Explanation, table: Table) -> None:
    if not table.spectra:
        return
    pixel = found.pixel
    match, unmixer = _model(table, pixel.image.bands, tuple(pixel.image.in_file))
    seen, endmembers = pixel.values[list(match.bands), None], match.endmembers
    if not np.isfinite(seen).all():
        raise InputError("Some bands have no data here, so the pixel cannot be unmixed.")
    found.lines += check_scale(endmembers.values, _glimpse(pixel.reader, tuple(match.bands)))
    unmixed = unmixer.apply(seen, rmse=True)
    fractions = sum_by_unit(unmixed.fractions, endmembers.unit_of)[:, 0]
    shown = [
        k for k in np.argsort(-fractions, kind="stable") if fractions[k] >= _LEAST_FRACTION_SHOWN
    ]
    shares = "; ".join(f"{endmembers.units[k]} {fractions[k]:.0%}" for k in shown)
    fitted = np.full(len(pixel.values), np.nan)
    fitted[list(match.bands)] = unmixed.fractions[:, 0] @ endmembers.values
    residual = pixel.values - fitted
    # Kelvin would outweigh reflectance.
    lit = residual[np.isfinite(residual) & ~pixel.axis.thermal]
    rmse = np.sqrt(np.mean(np.square(lit if len(lit) else residual[np.isfinite(residual)])))
    found.lines.append(f"Fractions: {shares}. RMSE {rmse:.3g}.")
    residual[pixel.axis.thermal & bool(len(lit))] = np.nan
    found.curves += [
        Curve("Fit", pixel.axis, fitted, _FIT_COLOR, dashed=True),
        Curve("Residual", pixel.axis, residual, _RESIDUAL_COLOR, is_residual=True),
    ]


def _add_overlays(found: Explanation, spectra: Sequence[Spectrum]) -> None:
    pixel = found.pixel
    for one in spectra:
        match = match_spectra([one], pixel.image.bands, None, pixel.image.in_file)
        values, name = np.full(len(pixel.values), np.nan), one.name
        values[list(match.bands)] = match.endmembers.values[0]
        both = np.isfinite(values + pixel.values) & ~pixel.axis.thermal
        own, seen = (np.abs(each[both]).sum() for each in (values, pixel.values))
        if own and seen and not 1 / _SAME_SCALE_WITHIN < seen / own < _SAME_SCALE_WITHIN:
            values, name = values * seen / own, f"{name} (scaled)"
        color = _OVERLAY_COLORS[len(found.curves) % len(_OVERLAY_COLORS)]
        found.curves.append(Curve(name, pixel.axis, values, one.color or color, dashed=True))


def _add_minerals(found: Explanation) -> None:
    pixel = found.pixel
    if pixel.axis.by_wavelength and not pixel.axis.thermal.all():
        lit = np.flatnonzero(np.isfinite(pixel.axis.places) & ~pixel.axis.thermal).tolist()
        bands = [pixel.image.bands[k] for k in lit]
        values = pixel.values[lit] / _white(pixel.reader, tuple(lit))
        found.lines.append(f"Minerals: {name_minerals(bands, values)}.")


@lru_cache(maxsize=1)
def _white(reader: Reader, bands: tuple[int, ...]) -> float:
    return reflectance_white(reader.open()[0].select(bands), reader.log)


@lru_cache(maxsize=1)
def _glimpse(reader: Reader, bands: tuple[int, ...]) -> Array:
    return reader.open()[0].select(bands).glimpse()
