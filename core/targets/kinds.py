"""The kinds of alteration, and the band ratios that point to each."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Ratio:
    """A product of powers of bands, which are named as in `indices.REGIONS`.

    To count, its logarithm must pass the scene's usual one by `contrast`, and by `deviations`.
    """

    label: str
    powers: Mapping[str, float]
    contrast: float
    deviations: float = 3.0
    needed: bool = False  # in broad bands, no other measure can stand in for it


@dataclass(frozen=True)
class Kind:
    """Its first ratio is its own, and the others support it."""

    name: str
    color: str
    meaning: str
    ratios: tuple[Ratio, ...]
    marked_by: tuple[str, ...]  # as under "alteration" in resources/minerals.csv
    filtered: tuple[str, ...] = ()  # the bands of its matched filter


_VISIBLE = ("blue", "green", "red", "nir")
_NARROW_SWIR = ("swir1", "b2165", "b2205", "b2260", "b2330", "b2395")
_HYDROXYL = Ratio("hydroxyl ratio", {"swir1": 1, "b2205": -0.5, "b2330": -0.5}, 0.08, 2)
_BROAD_HYDROXYL = Ratio("hydroxyl ratio", {"swir1": 1, "swir2": -1}, 0.12)
# Of two with one label, the first that the bands allow is used.
_RED = (
    Ratio("redness", {"red": 1, "blue": -1}, 0.25),
    Ratio("redness", {"red": 1, "green": -1}, 0.12),
)
_STAIN = tuple(
    replace(one, label="iron stain", contrast=one.contrast / 2, deviations=2) for one in _RED
)
_SILICA = "Quartz-rich ground: a silica cap or veins, but also quartzite, sandstone and dunes."

_KINDS = (
    Kind(
        "Advanced argillic",
        "#e31a1c",
        "Alunite, pyrophyllite, dickite or kaolinite: a lithocap, but also deep weathering.",
        (
            Ratio("2165 nm absorption", {"swir1": 0.35, "b2260": 0.65, "b2165": -1}, 0.07),
            _HYDROXYL,
            *_STAIN,
        ),
        ("Advanced argillic", "Argillic"),
        _NARROW_SWIR,
    ),
    Kind(
        "Phyllic",
        "#ff8c1a",
        "White mica: sericite around a porphyry or a vein, but also schist and shale.",
        (
            Ratio("2205 nm absorption", {"b2165": 0.55, "b2260": 0.45, "b2205": -1}, 0.05),
            _HYDROXYL,
            *_STAIN,
        ),
        ("Phyllic",),
        _NARROW_SWIR,
    ),
    Kind(
        "Propylitic",
        "#2ca02c",
        "Chlorite or epidote: the outer halo of a system, but also greenstone.",
        (
            Ratio(
                "2330 nm absorption",
                {"b2165": 0.35, "b2205": 0.35, "b2395": 0.3, "b2330": -1},
                0.05,
            ),
            # Limestone absorbs at 2330 nm too, but has no ferrous iron.
            Ratio("ferrous iron", {"b2165": 1, "nir": -1}, 0.08, 1, needed=True),
        ),
        ("Propylitic",),
        _NARROW_SWIR,
    ),
    Kind(
        "Clay or mica",
        "#ffd92f",
        "Any hydroxyl mineral: argillic or phyllic ground, but also shale, limestone or dry grass.",
        (_BROAD_HYDROXYL, *_STAIN, Ratio("bleaching", {"red": 0.5, "swir1": 0.5}, 0.15, 1.5)),
        ("Advanced argillic", "Argillic", "Phyllic"),
        (*_VISIBLE, "swir1", "swir2"),
    ),
    Kind(
        "Gossan",
        "#8b4513",
        "Hematite, goethite or jarosite: weathered sulfides, but also laterite and red beds.",
        (
            *_RED,
            Ratio("900 nm absorption", {"swir1": 1, "nir": -1}, 0.1, 2),
            replace(_BROAD_HYDROXYL, contrast=0.08, deviations=2),
        ),
        ("Gossan",),
        (*_VISIBLE, "swir1"),
    ),
    Kind(
        "Silica",
        "#00c2c7",
        _SILICA,
        (
            Ratio("quartz index", {"t8650": 2, "t8300": -1, "t9100": -1}, 0.025),
            Ratio("9100 nm emissivity", {"t10600": 1, "t9100": -1}, 0.03, 2),
        ),
        ("Silica",),
    ),
)
_OPAL = replace(
    _KINDS[-1],
    meaning="Opal or chalcedony: a silica cap or sinter, but also volcanic glass.",
    ratios=(Ratio("2260 nm absorption", {"b2165": 0.6, "b2330": 0.4, "b2260": -1}, 0.015),),
    filtered=_NARROW_SWIR,
)


def kinds_for(regions: Collection[str], narrow: bool) -> list[Kind]:
    """Those that these bands can show, each with the ratios that they allow."""
    kinds: dict[str, Kind] = {}
    for kind in (*_KINDS, *[_OPAL] * narrow):
        ratios: dict[str, Ratio] = {}
        for ratio in kind.ratios:
            if set(ratio.powers) <= set(regions):
                ratios.setdefault(ratio.label, ratio)
        if kind.ratios[0].label in ratios:
            filtered = tuple(region for region in kind.filtered if region in regions)
            kinds.setdefault(
                kind.name, replace(kind, ratios=tuple(ratios.values()), filtered=filtered)
            )
    if "Phyllic" in kinds:
        kinds.pop("Clay or mica", None)
    return list(kinds.values())
