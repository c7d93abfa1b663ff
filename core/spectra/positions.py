"""Where a field spectrum was measured."""

from __future__ import annotations

import re

from ..bands import finite_number
from .spectrum import Spectrum

_KEYS = (("longitude", "lon", "long"), ("latitude", "lat"))
# As a GPS receiver sends it, "09231.1627W": degrees and then minutes.
_DEGREES_AND_MINUTES = re.compile(r"(\d{2,3})([0-5]\d\.\d+) *([NSEW])")
_DEGREES = re.compile(r"(\d{1,3}(?:\.\d+)?)°? *([NSEW])")


def position_of(spectrum: Spectrum) -> tuple[float, float] | None:
    """Longitude and latitude in WGS 84: its own, or else those in its metadata.

    None where the receiver had no fix, which instruments write as blanks or zeros.
    """
    if spectrum.position is not None:
        return spectrum.position
    metadata = {key.strip().casefold(): value for key, value in spectrum.metadata.items()}
    east, north = (
        _degrees(next((metadata[key] for key in keys if key in metadata), "")) for keys in _KEYS
    )
    if east is None or north is None or abs(east) > 180 or abs(north) > 90 or not (east or north):
        return None
    return east, north


def _degrees(text: str) -> float | None:
    """Spectra Vista gives the white reference's position, and then the target's."""
    text = text.strip().upper()
    found = _DEGREES_AND_MINUTES.findall(text)
    if found:
        degrees, minutes, side = found[-1]
        return (int(degrees) + float(minutes) / 60) * (-1 if side in "SW" else 1)
    sided = _DEGREES.fullmatch(text.replace(",", "."))
    if sided:
        return float(sided[1]) * (-1 if sided[2] in "SW" else 1)
    return finite_number(text.replace(",", "."))
