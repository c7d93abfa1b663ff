"""Which band of each image is which, and what can be said of the joined bands."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

from ..band_names import code_in, instrument_of, only_count, parse_band_name
from ..bands import Band, name_key
from ..errors import InputError, listing

_MOST_WIDTH_RATIO = 3.5
_USUAL_WIDTH = 0.01  # of the wavelength, where a band does not give its own

Picks = list["int | None"]


@dataclass(frozen=True)
class BandList:
    """The usable bands of one image."""

    name: str
    bands: Sequence[Band]
    in_file: Sequence[bool]  # for each band of the file, whether it is among `bands`


def pair_bands(images: Sequence[BandList]) -> tuple[list[list[int]], list[str]]:
    """Each image's indices of the bands that all have, in the first one's order; and warnings."""
    first, warnings = images[0], []
    found: list[Picks] = [list(range(len(first.bands)))]
    for other in images[1:]:
        picks, doubt = _meet(first, other)
        _check_quantities(first, other, picks)
        found.append(picks)
        warnings += [doubt] * bool(doubt)
    shared = [picks for picks in zip(*found) if None not in picks]
    if not shared:
        raise InputError("No band is in all of the images. Join images of one sensor.")
    indices = [[k for k in own if k is not None] for own in zip(*shared)]
    lost = {
        band.name: 0
        for image, own in zip(images, indices)
        for k, band in enumerate(image.bands)
        if k not in own
    }
    if lost:
        warnings.append(f"These bands are not in every image, and are left out: {listing(lost)}.")
    return indices, warnings


def _meet(first: BandList, other: BandList) -> tuple[Picks, str]:
    both = (first.bands, other.bands)
    names = [[band.name for band in own] for own in both]
    instruments = {instrument_of(band.sensor) for own in both for band in own} - {""}
    if all(band.wavelength for own in both for band in own):
        picks = _by_key(first, other, lambda band: name_key(band.name))
        agreed = (k is not None and _alike(b, other.bands[k]) for b, k in zip(first.bands, picks))
        if any(map(only_count, names)) or not all(agreed):
            picks = _by_wavelength(*both)
        apart = len(instruments) > 1 and any(
            k is not None and instrument_of(b.sensor) != instrument_of(other.bands[k].sensor)
            for b, k in zip(first.bands, picks)
        )
        doubt = f"'{other.name}' is of another sensor, so its bands are only the nearest ones."
        return picks, doubt * apart
    if not any(map(only_count, names)) and len(instruments) < 2:
        sensor = next((band.sensor for own in both for band in own if band.sensor), "")
        picks = _by_key(first, other, lambda band: _spelling_free(band, sensor))
        if any(k is not None for k in picks):
            return picks, ""
        if all(parse_band_name(name).is_band for own in names for name in own):
            raise _strangers(first, other)
    if len(first.in_file) != len(other.in_file):
        raise _strangers(first, other)
    own, theirs = ([k for k, kept in enumerate(one.in_file) if kept] for one in (first, other))
    picks = [theirs.index(k) if k in theirs else None for k in own]
    if sorted(names[0]) == sorted(names[1]):
        picks = _by_key(first, other, lambda band: band.name)
    return picks, "The images do not all name their bands, so those were paired by position."


def _strangers(first: BandList, other: BandList) -> InputError:
    own, theirs = (listing(band.name for band in one.bands) for one in (first, other))
    return InputError(
        f"The bands of '{other.name}' ({theirs}) cannot be paired with those of '{first.name}' "
        f"({own}). Name them with Set band information. To join the bands of one scene, use Stack "
        "images."
    )


def _spelling_free(band: Band, sensor: str) -> str:
    name = parse_band_name(band.name)
    return code_in(sensor, name) or name.code or name.color or name_key(band.name)


def _by_key(first: BandList, other: BandList, key: Callable[[Band], Hashable]) -> Picks:
    """Where a key stands twice, as in a stack of two dates, the first meets the first."""

    def counted(bands: Sequence[Band]) -> list[tuple[Hashable, int]]:
        seen: Counter[Hashable] = Counter()
        keys = []
        for own in map(key, bands):
            keys.append((own, seen[own]))
            seen[own] += 1
        return keys

    places = {own: k for k, own in enumerate(counted(other.bands))}
    return [places.get(own) for own in counted(first.bands)]


def _by_wavelength(first: Sequence[Band], other: Sequence[Band]) -> Picks:
    """The closest pairs come first, and no band is used twice."""
    pairs = [
        (_gap(one, two), i, k)
        for i, one in enumerate(first)
        for k, two in enumerate(other)
        if _alike(one, two)
    ]
    picks: Picks = [None] * len(first)
    for _, i, k in sorted(pairs):
        if picks[i] is None and k not in picks:
            picks[i] = k
    return picks


def _gap(one: Band, two: Band) -> float:
    return abs((one.wavelength or 0) - (two.wavelength or 0))


def _alike(one: Band, two: Band) -> bool:
    """Whether the centre of one lies within the other, and their widths are of one order."""
    widths = [band.fwhm for band in (one, two) if band.fwhm]
    widths = widths or [_USUAL_WIDTH * (one.wavelength or 0)]
    return _gap(one, two) <= max(widths) / 2 and max(widths) < _MOST_WIDTH_RATIO * min(widths)


def _check_quantities(first: BandList, other: BandList, picks: Picks) -> None:
    for band, k in zip(first.bands, picks):
        theirs = "" if k is None else other.bands[k].quantity
        if band.quantity and theirs and band.quantity != theirs:
            raise InputError(
                f"In {band.name}, '{first.name}' holds {band.quantity} and '{other.name}' holds "
                f"{theirs}. Calibrate and correct the images alike, and then join them."
            )


def joined_band(bands: Sequence[Band], matched: bool) -> Band:
    """From one band of each image. If all were `matched` to the first, its date and sun hold."""
    first = bands[0]
    known = next((band for band in bands if band.wavelength), first)
    quantity = first.quantity or ("" if matched else max(band.quantity for band in bands))
    joined = replace(known, quantity=quantity)
    for keys in (["acquired"], ["sun_elevation", "sun_azimuth"], ["toa_gain", "toa_offset"]):
        values = [tuple(getattr(band, key) for key in keys) for band in bands]
        source = first if matched or len(set(values)) == 1 else Band("")
        joined = replace(joined, **{key: getattr(source, key) for key in keys})
    return joined
