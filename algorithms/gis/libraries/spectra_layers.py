"""Spectra tables as QGIS layers."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Sequence

from qgis.core import QgsFeatureRequest, QgsFeatureSource, QgsProcessingFeatureSource

from ....core.errors import InputError
from ....core.formats import spectra_table
from ....core.formats.spectra_csv import read_csv_library
from ....core.spectra.library import LibraryFile
from ....core.spectra.spectrum import Spectrum
from ..compat import SKIP_VALIDITY_CHECKS, plain
from ..maps.features import Features, unique_columns

_MOST_METADATA_FIELDS = 200


def spectra_from_layer(source: QgsFeatureSource) -> list[Spectrum]:
    return library_in_layer(source).spectra


def library_in_layer(source: QgsFeatureSource) -> LibraryFile:
    names = source.fields().names()
    keys = [name.casefold() for name in names]
    flags = [SKIP_VALIDITY_CHECKS] if isinstance(source, QgsProcessingFeatureSource) else []
    features = source.getFeatures(QgsFeatureRequest(), *flags)
    rows = [[plain(value) for value in feature.attributes()] for feature in features]
    if "profiles" not in keys:
        # In EnMAP-Box the user names the field.
        own = [
            k for row in rows[:5] for k, cell in enumerate(row) if spectra_table.is_profile(cell)
        ]
        keys = ["profiles" if [k] == own[:1] else key for k, key in enumerate(keys)]
    if "profiles" in keys or not rows:
        records = enumerate((dict(zip(keys, row)) for row in rows), 1)
        return LibraryFile([spectra_table.from_record(record, k) for k, record in records], None)
    # A sheet or table laid out like a CSV.
    kept = [k for k, key in enumerate(keys) if key != "fid"]
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows([row[k] for k in kept] for row in [names, *rows])
    try:
        return read_csv_library(text.getvalue())
    except InputError as error:
        raise InputError(
            f"'{source.sourceName()}' is not a table of spectra. Make one with Endmembers from "
            f"polygons. {error}"
        ) from None


def spectra_features(spectra: Sequence[Spectrum]) -> Features:
    """Each kind of metadata gets a field of its own, up to what a table can sensibly hold."""
    keys = list(dict.fromkeys(key.casefold() for one in spectra for key in one.metadata))
    own, spare = keys[:_MOST_METADATA_FIELDS], keys[_MOST_METADATA_FIELDS:]
    names = unique_columns(own + ["other_metadata"] * bool(spare), list(spectra_table.FIELDS))
    rows = []
    for one in spectra:
        metadata = {key.casefold(): value for key, value in one.metadata.items()}
        rest = [json.dumps({key: metadata[key] for key in spare if key in metadata})] * bool(spare)
        rows.append([*spectra_table.to_record(one), *map(metadata.get, own), *rest])
    return Features({**spectra_table.FIELDS, **dict.fromkeys(names, str)}, rows)
