"""The spectra tables of the project: reading their rows, and adding a pixel to one."""

from __future__ import annotations

from contextlib import suppress

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from ...algorithms.gis.compat import make_field
from ...algorithms.gis.libraries.spectra_layers import spectra_from_layer
from ...algorithms.gis.styles import renderers
from ...algorithms.gis.translation import tr
from ...core.errors import InputError
from ...core.formats import spectra_table
from ...core.unmixing.model import MOST_ENDMEMBERS
from .explaining import MOST_OVERLAYS, Table
from .reading import Pixel

_POSITION = "position"


def selected_rows(layer: QgsVectorLayer | None) -> Table:
    if layer is None or not layer.selectedFeatureCount():
        return Table()
    request = QgsFeatureRequest().setFilterFids(sorted(layer.selectedFeatureIds())[:MOST_OVERLAYS])
    return Table(spectra_from_layer(layer.materialize(request)))


def all_rows(layer: QgsVectorLayer | None) -> Table:
    if layer is None:
        return Table()
    if layer.fields().lookupField("profiles") >= 0 and layer.featureCount() > MOST_ENDMEMBERS:
        raise InputError(f"'{layer.name()}' has over {MOST_ENDMEMBERS} spectra. Filter it.")
    return Table(spectra_from_layer(layer))


def new_table(pixel: Pixel) -> QgsVectorLayer:
    """A scratch layer of points, at the top of the legend."""
    layer, style = QgsVectorLayer("Point", tr("Picked spectra"), "memory"), QDomDocument()
    layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(pixel.image.grid.crs))
    fields = [make_field(name, kind) for name, kind in spectra_table.FIELDS.items()]
    layer.dataProvider().addAttributes(fields)
    layer.updateFields()
    style.setContent(renderers.labelled_points())
    layer.importNamedStyle(style)
    QgsProject.instance().addMapLayer(layer, False)
    QgsProject.instance().layerTreeRoot().insertLayer(0, layer)
    return layer


def add_pixel(layer: QgsVectorLayer, pixel: Pixel, name: str) -> None:
    """A table without shapes keeps the position in a field."""
    if any(layer.fields().lookupField(key) < 0 for key in spectra_table.FIELDS):
        raise InputError(
            f"'{layer.name()}' is not a spectra table of LithoMix. Choose one, or leave the table "
            "empty to start a new one."
        )
    crs = QgsCoordinateReferenceSystem.fromWkt(pixel.image.grid.crs)
    point, editing = QgsGeometry.fromPointXY(QgsPointXY(*pixel.centre)), layer.isEditable()
    refusal = f"'{layer.name()}' cannot be added to. Check that it is not read-only or in use."
    if not editing and not layer.startEditing():
        raise InputError(refusal)
    if not layer.isSpatial() and layer.fields().lookupField(_POSITION) < 0:
        layer.addAttribute(make_field(_POSITION, str))
    feature = QgsFeature(layer.fields())
    for key, value in zip(spectra_table.FIELDS, spectra_table.to_record(pixel.spectrum(name))):
        feature[layer.fields().lookupField(key)] = value
    if layer.isSpatial():
        with suppress(QgsCsException):
            point.transform(QgsCoordinateTransform(crs, layer.crs(), QgsProject.instance()))
            feature.setGeometry(point)
    else:
        feature[layer.fields().lookupField(_POSITION)] = f"{point.asWkt(7)} {crs.authid()}".strip()
    if not layer.addFeature(feature) or not (editing or layer.commitChanges()):
        if not editing:
            layer.rollBack()
        raise InputError(refusal)
