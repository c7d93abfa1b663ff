"""The science of LithoMix, on numpy and scipy alone.

Conventions
-----------
Images have their bands first: ``(bands, rows, columns)``, or ``(bands, pixels)``. NaN is nodata.
Spectra have one row each: ``(spectra, bands)``.
Class maps are integers that count from 1, with 0 for none.
Wavelengths are nanometres, angles are degrees, and radiance is W/(m2 sr um).

A model is a frozen, picklable object: fit it once, then apply it to any block on any thread.
Bad input raises `errors.InputError`. Doubts that do not stop the work come back as `warnings`.
"""

from pathlib import Path

RESOURCES = Path(__file__).resolve().parents[1] / "resources"
