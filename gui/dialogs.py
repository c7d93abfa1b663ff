"""Processing's own dialog for a tool, with a likely unit field, and a button to choose a folder."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingAlgorithm, QgsProcessingUtils, QgsVectorLayer
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtWidgets import QFileDialog, QToolButton, QWidget

from ..algorithms.gis.maps.unit_field import likeliest_fields, styled_field
from ..algorithms.gis.translation import tr


def tool_dialog(tool: QgsProcessingAlgorithm, parent: QWidget | None) -> Any:
    try:
        from processing.gui.AlgorithmDialog import AlgorithmDialog
    except ImportError:
        return None  # a later QGIS may move it, and then shows its usual one
    dialog = AlgorithmDialog(tool, False, parent)
    wrappers = dialog.mainWidget().wrappers
    for parameter in tool.parameterDefinitions():
        own = wrappers.get(parameter.name())
        if parameter.metadata().get("suggested"):
            _suggest_field(own, wrappers[parameter.parentLayerParameterName()], dialog)
        if parameter.metadata().get("or_folder"):
            _offer_folders(own, dialog)
    dialog.resize(dialog.size().expandedTo(QSize(52, 38) * dialog.fontMetrics().height()))
    return dialog


def _suggest_field(field: Any, shapes: Any, dialog: Any) -> None:
    context = dialog.mainWidget().processing_context
    seen: list[str] = []

    def suggest() -> None:
        value = shapes.parameterValue()
        source = value.source.staticValue() if hasattr(value, "source") else value
        # Ticking "Selected features only" is a change too, and must not undo the user's choice.
        if seen == [source]:
            return
        seen[:] = [source]
        layer = QgsProcessingUtils.mapLayerFromString(source or "", context)
        if isinstance(layer, QgsVectorLayer):
            likely = [styled_field(layer)] if styled_field(layer) else likeliest_fields(layer)
            field.setParameterValue(likely[0] if len(likely) == 1 else "", context)

    shapes.widgetValueHasChanged.connect(lambda _: suggest())
    suggest()


def _offer_folders(path: Any, dialog: Any) -> None:
    def choose() -> None:
        folder = QFileDialog.getExistingDirectory(dialog, tr("Choose the product's folder"))
        if folder:
            path.setParameterValue(folder, dialog.mainWidget().processing_context)

    button = QToolButton()
    button.setObjectName("chooseFolder")
    button.setIcon(QgsApplication.getThemeIcon("/mIconFolder.svg"))
    button.setToolTip(tr("Choose a folder"))
    button.clicked.connect(lambda: choose())
    path.wrappedWidget().layout().addWidget(button)
