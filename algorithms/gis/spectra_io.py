"""Spectra tables as QGIS layers."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence

from qgis.core import QgsFeatureRequest, QgsProcessingFeatureSource

from ...core.errors import InputError
from ...core.formats import spectra_table
from ...core.formats.spectra_csv import read_spectra_csv
from ...core.spectra.spectrum import Spectrum
from .compat import SKIP_VALIDITY_CHECKS, plain
from .features import Features
from .files import read_text


def spectra_from_file(path: str) -> list[Spectrum]:
    """Read here and not by GDAL, which knows neither title rows nor decimal commas."""
    return read_spectra_csv(read_text(path))


def spectra_from_layer(source: QgsProcessingFeatureSource) -> list[Spectrum]:
    names = source.fields().names()
    keys = [name.casefold() for name in names]
    features = source.getFeatures(QgsFeatureRequest(), SKIP_VALIDITY_CHECKS)
    rows = [[plain(value) for value in feature.attributes()] for feature in features]
    if "profiles" in keys or not rows:
        return [spectra_table.from_record(dict(zip(keys, row)), k) for k, row in enumerate(rows, 1)]
    # A sheet or table laid out like a CSV.
    kept = [k for k, key in enumerate(keys) if key != "fid"]
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows([row[k] for k in kept] for row in [names, *rows])
    try:
        return read_spectra_csv(text.getvalue())
    except InputError as error:
        raise InputError(
            f"'{source.sourceName()}' is not a table of spectra. Make one with Endmembers from "
            f"polygons. {error}"
        ) from None


def spectra_features(spectra: Sequence[Spectrum]) -> Features:
    return Features(spectra_table.FIELDS, [spectra_table.to_record(one) for one in spectra])
