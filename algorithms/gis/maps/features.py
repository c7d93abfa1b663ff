"""Writing tables and vector layers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsVectorFileWriter,
)

from ....core.errors import InputError
from ....core.formats.text import spreadsheet_safe
from ..compat import WkbType, make_field, plain

_SHAPEFILE_TEXT_LIMIT = 254


@dataclass(frozen=True)
class Features:
    columns: Mapping[str, type]
    rows: Sequence[Sequence[Any]]
    shapes: Sequence[QgsGeometry] | None = None
    crs: str = ""
    style: str = ""
    geometry_type: Any = None  # where the shapes are a copy of a layer's

    @property
    def fields(self) -> QgsFields:
        fields = QgsFields()
        for name, kind in self.columns.items():
            fields.append(make_field(name, kind))
        return fields

    @property
    def wkb_type(self) -> Any:
        if self.shapes is None:
            return WkbType.NoGeometry
        if self.geometry_type is not None:
            return self.geometry_type
        return next((s.wkbType() for s in self.shapes if not s.isNull()), WkbType.MultiPolygon)

    @property
    def reference(self) -> QgsCoordinateReferenceSystem:
        return QgsCoordinateReferenceSystem.fromWkt(self.crs)

    def add_to(self, sink: QgsFeatureSink, name: str, for_spreadsheet: bool = False) -> None:
        if not all(map(sink.addFeature, self._features(for_spreadsheet))) or not sink.flushBuffer():
            raise InputError(f"'{name}' cannot be written: {sink.lastError()}. Try a GeoPackage.")

    def _features(self, for_spreadsheet: bool) -> Iterator[QgsFeature]:
        fields = self.fields
        for number, row in enumerate(self.rows):
            feature = QgsFeature(fields)
            feature.setAttributes([_attribute(value, for_spreadsheet) for value in row])
            if self.shapes is not None:
                feature.setGeometry(self.shapes[number])
            yield feature

    def save(self, path: Path) -> None:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = driver_for(path)
        options.fileEncoding = "UTF-8"
        texts = (value for row in self.rows for value in row if isinstance(value, str))
        cuts_text = options.driverName in ("ESRI Shapefile", "MapInfo File")
        if cuts_text and any(len(text.encode()) > _SHAPEFILE_TEXT_LIMIT for text in texts):
            raise InputError(f"'{path.name}' would cut long values short. Save it as a GeoPackage.")
        context = QgsCoordinateTransformContext()
        writer = QgsVectorFileWriter.create(
            str(path), self.fields, self.wkb_type, self.reference, context, options
        )
        try:
            if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                raise InputError(f"'{path.name}' cannot be written: {writer.errorMessage()}")
            self.add_to(writer, path.name, options.driverName == "CSV")
        finally:
            del writer  # closes the file


def driver_for(path: Path) -> str:
    driver = QgsVectorFileWriter.driverForExtension(path.suffix)
    if not driver:
        raise InputError(f"'{path.name}' is no known table format. End it in .gpkg or .csv.")
    return str(driver)


def _attribute(value: Any, for_spreadsheet: bool) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return spreadsheet_safe(value) if for_spreadsheet and isinstance(value, str) else value


def attribute_table(
    fields: QgsFields, features: Sequence[QgsFeature]
) -> tuple[dict[str, type], list[list[Any]]]:
    """A layer's own fields and values, as columns and rows."""
    rows = [[plain(value) for value in feature.attributes()] for feature in features]
    kinds: list[type] = []
    for k, field in enumerate(fields):
        whole = all(isinstance(row[k], int) for row in rows if row[k] is not None)
        kinds.append((int if whole else float) if field.isNumeric() else str)
    rows = [[v if v is None else kind(v) for v, kind in zip(row, kinds)] for row in rows]
    names = ["source_fid" if name.casefold() == "fid" else name for name in fields.names()]
    return dict(zip(unique_columns(names), kinds)), rows


def unique_columns(names: Sequence[str], taken: Sequence[str] = ()) -> list[str]:
    """Field names from users' text: distinct in any letter case, and never a formula."""
    seen = {name.casefold() for name in (*taken, "fid", "geom")}
    columns = []
    for name in names:
        base = name if spreadsheet_safe(name) == name else f"_{name}"
        column, count = base, 1
        while column.casefold() in seen:
            count += 1
            column = f"{base}_{count}"
        seen.add(column.casefold())
        columns.append(column)
    return columns
