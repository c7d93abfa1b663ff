"""How much to darken a map's colours, from 0 to 1, so that the ground shows through them."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..radiometry.terrain import Slopes

_DARKEST = 0.45
_SUN_ELEVATION = 45.0


def shade_of_relief(elevation: Array, across: Array, down: Array, azimuth: float) -> Array:
    """For a DEM with these pixel sizes on each row. Gentle and rugged country show equally well."""
    slopes = Slopes.of(np.pad(elevation, 1, mode="edge"), across, down)
    return _darkness(slopes.illumination(_SUN_ELEVATION, azimuth)) ** 2 * _DARKEST


def shade_of_image(image: Array) -> Array:
    """From the brightness of (bands, rows, columns), with each band counting alike."""
    return np.asarray(np.mean([_darkness(band) for band in image], axis=0) ** 1.5 * _DARKEST)


def _darkness(values: Array) -> Array:
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [1, 99]) if known.size else (0, 0)
    if high <= low:
        return np.zeros(values.shape)
    return np.asarray(np.nan_to_num((high - values) / (high - low)).clip(0, 1))
