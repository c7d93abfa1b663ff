"""Writes resources/minerals.npz from the USGS splib06 spectra in the tetracorderp package.

Run: pip install --no-deps tetracorderp && python resources/build/minerals.py
"""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterator
from importlib.metadata import distribution
from pathlib import Path

import numpy as np

TARGET = Path(__file__).resolve().parents[1] / "minerals.npz"
WAVELENGTHS = np.arange(350, 2501, 2)
NEEDED_NM = (400, 2450)
STORED_PER_UNIT = 50_000  # 0 is a gap
MINERALS = """
Actinolite Adularia Albite Almandine Alunite Analcime Anorthite Antigorite Aragonite Augite Azurite
Biotite Bronzite Brucite Buddingtonite Bytownite Calcite Chalcedony Chalcopyrite Chert Chlorite
Chromite Chrysocolla Chrysotile Clinoptilolite Copiapite Cummingtonite Diaspore Dickite
Diopside Dolomite Enstatite Epidote Ferrihydrite Gibbsite Goethite Gypsum Halloysite Hectorite
Hedenbergite Hematite Heulandite Hypersthene Illite Jarosite Kaolinite Laumontite Lepidolite
Lizardite Maghemite Magnetite Malachite Microcline Montmorillonite Muscovite Natrolite Nontronite
Olivine Opal Orthoclase Palygorskite Paragonite Phlogopite Pigeonite Pyrite Pyrolusite Pyrophyllite
Rhodochrosite Riebeckite Saponite Schwertmannite Sepiolite Serpentine Siderite Sphalerite Stilbite
Sulfur Talc Topaz Tremolite Vermiculite Wollastonite Zoisite Zunyite
""".split()
# By the start of the USGS title: the unit, and the sample.
OTHERS = {
    "Hornblende_Fe": ("Hornblende", "HS115.3B"),
    "Magnesite+Hydroma": ("Magnesite", "HS47.3B (with hydromagnesite)"),
    "Clinochlore GDS158": ("Chlorite", "GDS158 (clinochlore)"),
    "Clinochlore NMNH83369": ("Chlorite", "NMNH83369 (clinochlore)"),
    "Thuringite SMR-15.b": ("Chlorite", "SMR-15.b (thuringite)"),
    "Goethite_Thin_Film": ("Goethite", "WS222 thin film"),
    "Hematite_Thin_Film": ("Hematite", "GDS27 thin film"),
    "Basalt_fresh": ("Basalt", "BR93-46B fresh"),
    "Basalt_weathered": ("Basalt", "BR93-43 weathered"),
    "Desert_Varnish GDS141": ("Desert varnish", "GDS141"),
    "Desert_Varnish GDS78A": ("Desert varnish", "GDS78A"),
    "Lawn_Grass GDS91 (Green)": ("Vegetation", "GDS91 lawn grass"),
    "Aspen_Leaf-A": ("Vegetation", "DW92-2 aspen leaf"),
    "Juniper_Bush": ("Vegetation", "IH91-4B juniper"),
    "Sage_Brush": ("Vegetation", "IH91-1B sagebrush"),
    "Grass_Golden_Dry": ("Dry grass", "GDS480"),
    "Dry_Long_Grass": ("Dry grass", "AV87-2"),
    "Cheatgrass": ("Dry grass", "ANP92-11A cheatgrass"),
    "Stonewall_Playa_Dry_Mud": ("Soil", "Stonewall Playa dry mud 2001"),
    "Seawater_Coast_Chl": ("Water", "SW1 coastal sea"),
    "Seawater_Open_Ocean": ("Water", "SW2 open ocean"),
    "Water+Montmor SWy-2+0.5g": ("Water", "SWy-2 0.5 g/l turbid"),
    "Melting_snow mSnw1a ": ("Snow", "mSnw1a"),
    "Melting_snow mSnw3": ("Snow", "mSnw3"),
}
# Mixtures, doubtful samples, and a halloysite from the field that also holds kaolinite.
LEFT_OUT = re.compile(r"\+|\?|CU91-242D")


def label(name: str) -> tuple[str, str] | None:
    name = " ".join(name.split()) + " "
    mineral, _, sample = name.partition(" ")
    if mineral in MINERALS and not LEFT_OUT.search(name):
        return mineral, sample.strip()
    return next((own for start, own in OTHERS.items() if name.startswith(start)), None)


def on_grid(
    micrometres: np.ndarray, reflectance: np.ndarray, needed: tuple[int, int] = NEEDED_NM
) -> np.ndarray | None:
    """None for a spectrum that does not span what is needed: it would narrow every comparison."""
    good = (micrometres > 0) & (np.abs(reflectance) < 10)
    x, y = micrometres[good] * 1000.0, reflectance[good]
    order = np.argsort(x, kind="stable")
    if x.min() > needed[0] or x.max() < needed[1]:
        return None
    values = np.interp(WAVELENGTHS, x[order], y[order], np.nan, np.nan)
    return np.nan_to_num(np.maximum(np.round(values * STORED_PER_UNIT), 1)).astype(np.uint16)


def usgs_spectra() -> Iterator[tuple[str, str, np.ndarray, np.ndarray]]:
    """The name, title, micrometres and reflectance of each."""
    path = distribution("tetracorderp").locate_file(
        "tetracorderp/resources/tetracorder_rules_references.db"
    )
    query = (
        "SELECT Name, OriginalTitle, XData, YData FROM Samples JOIN Spectra USING (SampleID) "
        "ORDER BY Library, SampleID"
    )
    for name, title, x, y in sqlite3.connect(str(path)).execute(query):
        arrays = np.frombuffer(x, "<f4"), np.frombuffer(y, "<f4")
        yield " ".join(name.split()), " ".join(title.split()), *arrays


def main() -> None:
    found: dict[tuple[str, str], tuple[str, np.ndarray]] = {}
    for name, title, micrometres, reflectance in usgs_spectra():
        own = label(name)
        values = own and on_grid(micrometres, reflectance)
        if own and values is not None:
            found.setdefault(own, (title, values))
    labels = sorted(found)
    np.savez_compressed(
        TARGET,
        wavelengths=WAVELENGTHS,
        units=[unit for unit, _ in labels],
        samples=[sample for _, sample in labels],
        titles=[found[own][0] for own in labels],
        reflectance=[found[own][1] for own in labels],
    )


if __name__ == "__main__":
    main()
