"""Band information that the user supplies, for images that came without it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ..bands import RADIANCE, TOA_REFLECTANCE, Band, name_key, nanometre_factor
from ..errors import InputError, listing
from ..formats.dates import parse_time
from ..formats.text import parse_numbers
from ..sensors import SensorBand, sensor_band, sensor_table
from .calibration import reflectance_per_radiance
from .scene import Linear
from .sun import sun_distance

_SAME_CODES = {"61": "6L", "62": "6H", "6": "6L", "3": "3N"}


def sensor_rows(sensor: str, text: str, count: int) -> list[SensorBand]:
    """The image's bands of this sensor: as typed ("2-7", "1, 2, 3N"), else by their count."""
    table = sensor_table()[sensor]
    usual = [row for row in table.values() if not row.extra]
    rows = []
    for item in _items(re.sub(r"(?i)[a-z+]{2,}[ _]+(?=b?\d)", "", text), True):
        ends = [_row(table, end) for end in re.split(r"[-–:]", item, maxsplit=1)]
        order = list(table.values())
        between = order[order.index(ends[0]) : order.index(ends[-1]) + 1]
        rows += [row for row in between if row in ends or not row.extra]
    if not rows:
        reflective = [row for row in usual if not row.band.is_thermal]
        layouts = (usual, reflective, list(table.values()))
        rows = next((layout for layout in layouts if len(layout) == count), [])
    if len(rows) != count:
        raise InputError(
            f"The image has {count} bands{f' and the list has {len(rows)}' if text else ''}. In "
            f"Bands (BANDS), list in order which bands of {sensor} they are, from: "
            f"{listing(table, 15)}."
        )
    return rows


def _items(text: str, by_spaces: bool) -> list[str]:
    text = re.sub(r"\s*([-–:])\s*", r"\1", text) if by_spaces else text
    items = re.split(r"[,;\s]" if by_spaces else r"[,;\n]", text.strip("[] "))
    return list(filter(None, (item.strip(" '\"\t\r") for item in items)))


def _row(table: dict[str, SensorBand], item: str) -> SensorBand:
    code = re.sub(r"^(band|b)?0*", "", name_key(item)).upper()
    row = table.get(code) or table.get(_SAME_CODES.get(code, ""))
    if row is None:
        raise InputError(f"The sensor has no band '{item}'. Choose from: {listing(table, 15)}.")
    return row


def typed_names(text: str, count: int) -> list[str]:
    """The names in a typed list, which must have one for each of `count` bands."""
    names = _items(text, False)
    if len(names) != count:
        raise InputError(
            f"There are {len(names)} band names for {count} bands. Give one for each, or choose "
            "the sensor that they belong to."
        )
    return names


def typed_values(text: str, count: int, what: str, usual: float | None = None) -> list[float]:
    """One for each band. Where there is a `usual` value, one number stands for all bands."""
    if usual is not None and count != 2 and re.fullmatch(r"\s*[+-]?\d+,\d+\s*", text):
        text = text.replace(",", ".")
    values = parse_numbers(text, what) or ([] if usual is None else [usual])
    if usual is not None and len(values) == 1:
        return values * count
    if len(values) != count:
        raise InputError(
            f"{what}: there are {len(values)} numbers for {count} bands. Give one for each."
        )
    return values


def with_wavelengths(
    bands: Sequence[Band], centres: Sequence[float], widths: Sequence[float]
) -> list[Band]:
    """The bands with these centres and widths, in nm or um. An empty list changes nothing."""
    if min([*centres, *widths], default=1) <= 0:
        raise InputError("A wavelength or width is not above zero. Give them in nanometres.")
    factor = nanometre_factor("", centres or [band.wavelength or 1000 for band in bands])
    if centres:
        bands = [replace(band, wavelength=centre * factor) for band, centre in zip(bands, centres)]
    return [replace(band, fwhm=width * factor) for band, width in zip(bands, widths)] or list(bands)


def with_calibration(band: Band, before: Band, scaling: Linear) -> Band:
    """Works out again what takes the band's new values to top-of-atmosphere reflectance."""
    row, time = sensor_band(band), parse_time(band.acquired)
    unchanged = (band.quantity, band.sun_elevation) == (before.quantity, before.sun_elevation)
    toa = None
    if band.quantity == TOA_REFLECTANCE:
        toa = Linear(1.0, 0.0)
    elif band.quantity == RADIANCE and row and row.esun and time and (band.sun_elevation or 0) > 0:
        factor = reflectance_per_radiance(row.esun, band.sun_elevation or 0, sun_distance(time))
        toa = Linear(factor, 0.0)
    elif unchanged and before.toa_gain:
        toa = Linear(before.toa_gain, before.toa_offset or 0.0).after_undoing(scaling)
    return replace(band, toa_gain=toa.gain if toa else None, toa_offset=toa.offset if toa else None)
