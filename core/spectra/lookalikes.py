"""Units of the bundled library that feature fit would name for the wrong reason."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..arrays import Array

# Beyond this, a mineral needs OH, water, carbonate or ammonium to have a narrow absorption.
_BEYOND_IRON_NM = 1900.0
# What their samples show there is the clay, mica or amphibole that came with them. Feature fit
# ignores depth, so such a trace fits a pixel as well as the mineral itself does.
_IMPURE = frozenset(
    """
    Adularia Albite Anorthite Bytownite Microcline Orthoclase
    Augite Bronzite Diopside Enstatite Hedenbergite Hypersthene Pigeonite
    Almandine Olivine Wollastonite Chalcopyrite Pyrite Sulfur
    Diaspore Ferrihydrite Goethite Hematite Maghemite Magnetite Pyrolusite Schwertmannite
    Basalt Soil Water
    """.split()
) | {"Desert varnish"}
# Impure kaolinite fits halloysite as well, and much muscovite fits lepidolite. Both are far rarer.
RARE_TWINS = frozenset({"Halloysite", "Lepidolite"})


def fitted_by_impurities(wavelengths: Array | None) -> frozenset[str]:
    """The units that have no narrow absorption of their own at these wavelengths."""
    if wavelengths is None or np.any(wavelengths < _BEYOND_IRON_NM):
        return frozenset()
    return _IMPURE


def left_out_notice(units: Collection[str]) -> str:
    """The sentence that tells users which bundled minerals were passed over."""
    return (
        "These would be mistaken for common minerals, and are matched only if named under Only "
        f"these: {', '.join(sorted(units))}."
    )
