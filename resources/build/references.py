"""Writes resources/references.npz, the spectra that minerals are named by.

Run: pip install --no-deps tetracorderp && python resources/build/references.py
"""

from __future__ import annotations

import re

import numpy as np
from minerals import TARGET as LIBRARY
from minerals import WAVELENGTHS, on_grid, usgs_spectra

TARGET = LIBRARY.with_name("references.npz")
NEEDED_NM = (1500, 2450)  # the finest measurements of many samples leave out the visible
# For each row of minerals.csv, how the USGS's names of its samples start. None is a mixture.
SAMPLES = {
    "Alunite": r"Alunite (AL706|GDS8[234]|GDS9[567]|HS295|RES-[239])",
    "Pyrophyllite": r"Pyrophyllite ",
    "Dickite": r"Dickite ",
    "Kaolinite": r"Kaolinite ",
    "White mica": r"Muscovite |Illite |Paragonite ",
    "Montmorillonite": r"Montmorillonite[ _]|Beidellite ",
    "Nontronite": r"Nontronite ",
    "Hydrated silica": r"Opal |Chalcedony ",
    "Buddingtonite": r"Buddingtonite ",
    "Gibbsite": r"Gibbsite ",
    "Gypsum": r"Gypsum ",
    "Jarosite": r"Jarosite (GDS|JR|NMNH)|Jarosite_Thin",
    "Calcite": r"Calcite ",
    "Dolomite": r"Dolomite ",
    "Chlorite": r"Chlorite |Clinochlore|Thuringite ",
    "Epidote": r"Epidote ",
    "Biotite": r"Biotite |Phlogopite ",
    "Amphibole": r"Actinolite |Tremolite |Hornblende_Fe ",
    "Talc": r"Talc ",
    "Serpentine": r"Antigorite |Chrysotile (HS|ML99-12A)|Lizardite |Serpentine ",
    "Hematite": r"Hematite |Hematite_Thin|Hematite-nano|Nanohematite BR93-34B2$",
    "Goethite": r"Goethite (MPC|WS222 <)|Goethite_Thin|Goethite-nano",
    "Pyroxene": r"Augite |Bronzite |Diopside |Enstatite |Hypersthene |Pigeonite ",
    "Olivine": r"Olivine (GDS70.[ad]|GDS71.b|KI|HS)",
    "Green plants": r"Lawn_Grass GDS91 \(|Aspen_Leaf|Juniper|Sage_|Pinon_|Saltbrush|Fir_Tree",
    "Dry plants": r"Grass_Golden|Dry_Long_Grass|Cheatgrass|Plywood",
    "Snow": r"Melting_snow mSnw(1a|3)$",
}


def main() -> None:
    found: dict[tuple[str, str], np.ndarray] = {}
    for name, _, micrometres, reflectance in usgs_spectra():
        mineral = next((own for own, start in SAMPLES.items() if re.match(start, name)), None)
        values = on_grid(micrometres, reflectance, NEEDED_NM) if mineral else None
        if mineral and values is not None:
            known = found.setdefault((mineral, name), values)
            if np.count_nonzero(values) > np.count_nonzero(known):
                found[mineral, name] = values
    labels = sorted(found)
    np.savez_compressed(
        TARGET,
        wavelengths=WAVELENGTHS,
        minerals=[mineral for mineral, _ in labels],
        samples=[sample for _, sample in labels],
        reflectance=[found[own] for own in labels],
    )


if __name__ == "__main__":
    main()
