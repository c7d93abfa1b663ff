"""An RMSE that means something where bands are in different units."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..bands import THERMAL_FROM_NM
from ..spectra.spectrum import Endmembers

# Bands that state no unit are taken to have another if they vary this many times as much.
_OTHER_UNIT_FROM = 8.0
_LEAST_SHARE_OF_BANDS = 0.25


def misfit_scales(endmembers: Endmembers) -> Array:
    """A factor for each band's residual: 1 for the main kind of band, such as reflectance.

    Any other band, such as one in kelvin, is scaled so that it varies over the labelled ground as
    much as a band of the main kind does.
    """
    first, values = endmembers.spectra[0], endmembers.values
    within = [np.diag(own) for own, _ in endmembers.unit_covariances().values()]
    spreads = np.sqrt(values.var(axis=0) + (np.mean(within, axis=0) if within else 0))
    thermal = np.zeros(len(spreads), bool)
    if first.wavelengths is not None:
        thermal = np.nan_to_num(first.wavelengths) > THERMAL_FROM_NM
    kinds = list(zip(first.quantities or [""] * len(spreads), thermal.tolist()))
    commonest = max(kinds, key=lambda kind: (not kind[1], kinds.count(kind)))
    main = np.array([kind == commonest for kind in kinds]) & (spreads > 0)
    if not main.any():
        return np.ones(len(spreads))
    rising = np.sort(spreads[main])
    leaps = np.flatnonzero(rising[1:] > _OTHER_UNIT_FROM * rising[:-1])
    leaps = leaps[leaps + 1 >= _LEAST_SHARE_OF_BANDS * len(rising)]
    if len(leaps):
        main &= spreads <= rising[leaps[0]]
    scales = np.ones(len(spreads))
    others = ~main & (spreads > 0)
    scales[others] = np.sqrt(np.square(spreads[main]).mean()) / spreads[others]
    return scales
