"""Which bands of an imaging spectrometer's product show the ground, and in what order."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..bands import SURFACE_REFLECTANCE, Band
from ..errors import InputError
from ..radiometry.scene import Linear, ProductBand
from ..sensors import SensorBand

# Where NASA flags EMIT's bands as absorbed by water vapour.
WATER_VAPOUR_NM = ((1325.0, 1435.0), (1770.0, 1962.0))


class Channel(NamedTuple):
    """One band as its product lists it."""

    number: int
    wavelength: float
    fwhm: float | None
    scale: Linear = Linear(1.0, 0.0)
    swir: bool = False  # of the second detector


def spectrometer_bands(
    sensor: str, channels: Sequence[Channel], pixel_size: float, fill: float | None
) -> dict[str, ProductBand]:
    """By number, in the order of their wavelengths.

    Those in water vapour are extra. So are the first detector's where the second overlaps it:
    the two differ a little, and taken in turn they would make a sawtooth.
    """
    if not channels:
        raise InputError(f"The {sensor} product lists no usable band. Download it again.")
    swir_from = min((one.wavelength for one in channels if one.swir), default=float("inf"))
    bands = {}
    for one in sorted(channels, key=lambda one: one.wavelength):
        absorbed = any(low < one.wavelength < high for low, high in WATER_VAPOUR_NM)
        repeated = not one.swir and one.wavelength >= swir_from
        band = Band(f"{sensor} B{one.number}", one.wavelength, one.fwhm or None, sensor)
        row = SensorBand(str(one.number), band, pixel_size, None, None, None, absorbed or repeated)
        bands[row.code] = ProductBand(
            row, finished=one.scale, quantity=SURFACE_REFLECTANCE, fill=fill
        )
    return bands


def wrong_level(sensor: str, level: str, wanted: str) -> InputError:
    """The refusal of a product that is not surface reflectance on a map."""
    return InputError(
        f"This is {sensor} {level}, and Calibrate reads {sensor}'s surface reflectance. Download "
        f"the same scene as {wanted}."
    )
