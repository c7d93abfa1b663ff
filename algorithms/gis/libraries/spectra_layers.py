"""Spectra tables as QGIS layers."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsFeatureSource,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeatureSource,
)

from ....core.errors import InputError
from ....core.formats import spectra_table
from ....core.formats.spectra_csv import read_csv_library
from ....core.spectra.library import LibraryFile
from ....core.spectra.positions import position_of
from ....core.spectra.spectrum import Spectrum
from ..compat import SKIP_VALIDITY_CHECKS, plain
from ..maps.features import Features, unique_columns
from ..styles import renderers

_MOST_METADATA_FIELDS = 200


def spectra_from_layer(source: QgsFeatureSource) -> list[Spectrum]:
    return library_in_layer(source).spectra


def library_in_layer(source: QgsFeatureSource) -> LibraryFile:
    names = source.fields().names()
    keys = [name.casefold() for name in names]
    flags = [SKIP_VALIDITY_CHECKS] if isinstance(source, QgsProcessingFeatureSource) else []
    features = list(source.getFeatures(QgsFeatureRequest(), *flags))
    rows = [[plain(value) for value in feature.attributes()] for feature in features]
    if "profiles" not in keys:
        # In EnMAP-Box the user names the field.
        own = [
            k for row in rows[:5] for k, cell in enumerate(row) if spectra_table.is_profile(cell)
        ]
        keys = ["profiles" if [k] == own[:1] else key for k, key in enumerate(keys)]
    if "profiles" in keys or not rows:
        records = enumerate((dict(zip(keys, row)) for row in rows), 1)
        spectra = [spectra_table.from_record(record, k) for k, record in records]
        places = _positions(features, source.sourceCrs())
        return LibraryFile([replace(one, position=at) for one, at in zip(spectra, places)], None)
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


def _positions(
    features: Sequence[QgsFeature], crs: QgsCoordinateReferenceSystem
) -> Iterator[tuple[float, float] | None]:
    """The longitude and latitude of each, where it has a shape that can be placed on the Earth."""
    to_degrees = QgsCoordinateTransform(crs, _wgs84(), QgsCoordinateTransformContext())
    for feature in features:
        position = None
        if to_degrees.isValid() and not feature.geometry().isEmpty():
            with suppress(QgsCsException, ValueError):
                point = to_degrees.transform(feature.geometry().pointOnSurface().asPoint())
                position = point.x(), point.y()
        yield position


def _wgs84() -> QgsCoordinateReferenceSystem:
    return QgsCoordinateReferenceSystem("EPSG:4326")


def placed(table: Features, spectra: Sequence[Spectrum], label: str) -> Features:
    """As labelled points, if any row's spectrum has a position."""
    positions = [position_of(one) for one in spectra]
    if not any(positions):
        return table
    points = [QgsGeometry.fromPointXY(QgsPointXY(*at)) if at else QgsGeometry() for at in positions]
    style = renderers.labelled_points(label)
    return replace(table, shapes=points, crs=_wgs84().toWkt(), style=style)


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
    table = Features({**spectra_table.FIELDS, **dict.fromkeys(names, str)}, rows)
    return placed(table, spectra, "name")
