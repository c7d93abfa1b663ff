"""What is known about one band, and how that is written in raster metadata."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from .errors import InputError, listing

DN = "DN"
COLLECTION_2_DN = "Collection 2 DN"  # Landsat Level-2 as it is stored, with an offset
RADIANCE = "radiance"
REFLECTANCE = "reflectance"  # where nothing says whether it is the surface's
TOA_REFLECTANCE = "top-of-atmosphere reflectance"
SURFACE_REFLECTANCE = "surface reflectance"
BRIGHTNESS_TEMPERATURE = "brightness temperature"
SURFACE_TEMPERATURE = "surface temperature"
RELATIVE_EMISSIVITY = "relative emissivity"
EMISSIVITY = "emissivity"
FRACTION = "fraction"

THERMAL_FROM_NM = 3000.0

_WAVENUMBER = re.compile(
    r"wave[ _]?n(?:um|o\b)|(?:cm|см) ?\^?[({]?[-−–⁻][1¹]|1 ?/ ?cm|wellenzahl|nombre d.onde|"
    r"n[uú]mero de onda|волновое|波数|파수"
)
_TEXT_TAGS = ("sensor", "quantity", "acquired", "color")
_NUMBER_TAGS = ("sun_elevation", "sun_azimuth", "toa_gain", "toa_offset")


@dataclass(frozen=True)
class Band:
    """Everything travels per band, so that a stack of two dates still corrects properly."""

    name: str
    wavelength: float | None = None
    fwhm: float | None = None
    sensor: str = ""
    quantity: str = ""
    acquired: str = ""  # ISO 8601, UTC
    sun_elevation: float | None = None
    sun_azimuth: float | None = None
    # Top-of-atmosphere reflectance is toa_gain * value + toa_offset.
    toa_gain: float | None = None
    toa_offset: float | None = None
    color: str = ""  # of the unit, for a band of fractions
    bad: bool = False  # kept in the file as nodata, so that the other bands keep their numbers

    @property
    def is_thermal(self) -> bool:
        """Whether it lies beyond 3,000 nm or, with no wavelength, holds a temperature."""
        if self.wavelength is None:
            return self.quantity.endswith("temperature")
        return self.wavelength > THERMAL_FROM_NM

    @property
    def is_raw(self) -> bool:
        """Whether the shape of the sun's spectrum is still in its values."""
        return self.quantity in (DN, COLLECTION_2_DN, RADIANCE)

    def holding(self, quantity: str) -> Band:
        """After a change of its values that leaves no way back to the top of the atmosphere."""
        return replace(self, quantity=quantity, toa_gain=None, toa_offset=None)

    def tags(self) -> dict[str, str]:
        """The raster metadata that stores all that is known of the band, but for its name."""
        values = {key: getattr(self, key) for key in _TEXT_TAGS + _NUMBER_TAGS}
        tags = {key.upper(): str(value) for key, value in values.items() if value not in (None, "")}
        if self.wavelength is not None:
            tags.update(wavelength=f"{self.wavelength:.10g}", wavelength_units="Nanometers")
        if self.bad:
            tags["bbl"] = "0"
        if self.fwhm is not None:
            tags["fwhm"] = f"{self.fwhm:.10g}"
        return tags

    @classmethod
    def from_tags(
        cls, name: str, tags: Mapping[str, str], wavelength: float | None, fwhm: float | None
    ) -> Band:
        """Undoes `tags`. The caller finds the wavelength and width, in nanometres."""
        texts = {key: tags.get(key.upper(), "") for key in _TEXT_TAGS}
        numbers = {key: finite_number(tags.get(key.upper())) for key in _NUMBER_TAGS}
        return cls(name, wavelength, fwhm, **texts, **numbers)  # type: ignore[arg-type]


def finite_number(text: object) -> float | None:
    """The number that a machine wrote, or None for anything else."""
    try:
        value = float(str(text))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def nanometre_factor(unit: str, wavelengths: Sequence[float]) -> float:
    """What turns these wavelengths into nanometres. With no known unit, their size decides."""
    word = unit.strip().lower()
    if word.startswith(("nm", "nano")):
        return 1.0
    if word.startswith(("um", "µm", "μm", "micro")):
        return 1000.0
    if word.startswith(("mm", "milli")):
        return 1e6
    if word.startswith(("angstr", "ångstr")):
        return 0.1
    if word in ("m", "meters", "metres"):
        return 1e9
    # No optical sensor sees below 100 nm or beyond 100 um.
    return 1000.0 if max(wavelengths, default=0.0) < 100 else 1.0


def is_wavenumber(text: str) -> bool:
    """Whether a unit or a heading speaks of wavenumbers, which count waves per centimetre."""
    return _WAVENUMBER.search(text.casefold()) is not None


def name_key(name: str) -> str:
    """Band names match whatever their letter case and spacing."""
    return re.sub(r"[\s_]+", "", name).casefold()


def choose_bands(text: str, bands: Sequence[Band], numbers: Sequence[int]) -> list[int]:
    """Indices of the bands in a typed list of names, numbers and ranges such as "1-9, TM B7".

    `numbers` are the bands' numbers in their file, which skip any bad band.
    """
    chosen: set[int] = set()
    for item in filter(
        None, (part.strip(" \t'\"") for part in re.split(r"[,;\n]", text.strip("[]")))
    ):
        found = [i for i, band in enumerate(bands) if name_key(band.name) == name_key(item)]
        if not found and re.fullmatch(r"(\d{1,6}\s*[-–:]\s*\d{1,6}\b\s*|\d{1,6}\b\s*)+", item):
            for first, last in re.findall(r"(\d+)(?:\s*[-–:]\s*(\d+))?", item):
                low, high = sorted((int(first), int(last or first)))
                if low < 1 or high > max(numbers):
                    raise InputError(
                        f"Band '{item}' does not exist: the image's last usable band is "
                        f"{max(numbers)}. Correct the list of bands."
                    )
                found += [i for i, number in enumerate(numbers) if low <= number <= high]
        if not found:
            raise InputError(
                f"The image has no usable band '{item}'. Give band numbers, ranges such as 1-9, "
                f"or these names: {listing(band.name for band in bands)}."
            )
        chosen.update(found)
    return sorted(chosen) if chosen else list(range(len(bands)))
