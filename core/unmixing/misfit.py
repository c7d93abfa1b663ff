"""An RMSE that means something where bands are in different units."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..arrays import Array
from ..bands import THERMAL_FROM_NM
from ..errors import listing
from ..spectra.spectrum import Endmembers

# Bands that state no unit are taken to have another if they vary this many times as much.
_OTHER_UNIT_FROM = 8.0
_LEAST_SHARE_OF_BANDS = 0.25
_KELVIN, _BRIGHTEST_REFLECTANCE = (150, 400), 2


def misfit_scales(endmembers: Endmembers) -> Array | None:
    """A factor for each band's residual: 1 for the main kind of band, such as reflectance.

    Any other band, such as one in kelvin, is scaled so that it varies over the labelled ground as
    much as a band of the main kind does. None where all bands are of one kind.
    """
    first, values = endmembers.spectra[0], endmembers.values
    within = [np.diag(own) for own, _ in endmembers.unit_covariances().values()]
    spreads = np.sqrt(values.var(axis=0) + (np.mean(within, axis=0) if within else 0))
    thermal = _kelvin_beside_reflectance(values)
    if first.wavelengths is not None:
        thermal |= np.nan_to_num(first.wavelengths) > THERMAL_FROM_NM
    kinds = list(zip(first.quantities or [""] * len(spreads), thermal.tolist()))
    commonest = max(kinds, key=lambda kind: (not kind[1], kinds.count(kind)))
    main = np.array([kind == commonest for kind in kinds]) & (spreads > 0)
    if not main.any():
        return None
    rising = np.sort(spreads[main])
    leaps = np.flatnonzero(rising[1:] > _OTHER_UNIT_FROM * rising[:-1])
    leaps = leaps[leaps + 1 >= _LEAST_SHARE_OF_BANDS * len(rising)]
    if len(leaps):
        main &= spreads <= rising[leaps[0]]
    scales = np.ones(len(spreads))
    others = ~main & (spreads > 0)
    scales[others] = np.sqrt(np.square(spreads[main]).mean()) / spreads[others]
    return scales if others.any() else None


def scales_between_units(endmembers: Endmembers) -> Array | None:
    """As `misfit_scales`, but only where the bands are surely in several units."""
    stated = {own.split()[-1] for own in endmembers.spectra[0].quantities or () if own}
    several = len(stated) > 1 or _kelvin_beside_reflectance(endmembers.values).any()
    return misfit_scales(endmembers) if several else None


def scaling_sentences(scales: Array | None, names: Iterable[str]) -> list[str]:
    """What the user must know about an RMSE with these scales, for bands of these names."""
    if scales is None:
        return []
    return [
        "These bands are in other units than the rest, so for the RMSE each was scaled to vary as "
        f"much as the rest do: {listing(name for name, scale in zip(names, scales) if scale != 1)}."
    ]


def _kelvin_beside_reflectance(values: Array) -> Array:
    warm = ((values > _KELVIN[0]) & (values < _KELVIN[1])).all(axis=0)
    return np.asarray(warm & (0 < np.abs(values[:, ~warm]).max(initial=0) < _BRIGHTEST_REFLECTANCE))
