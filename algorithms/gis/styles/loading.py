"""What happens to results as they join the user's project: their styles, and their order."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
)
from qgis.PyQt.QtXml import QDomDocument

from .style_files import VIEW_TAG, is_foreign_style


def add_views(layer: QgsMapLayer) -> None:
    """Lists each band in the layer's Styles menu, which a style file cannot do by itself."""
    path = _style_beside(layer)
    if path is None or is_foreign_style(path) or len(layer.styleManager().styles()) > 1:
        return
    document = QDomDocument()
    document.setContent(path.read_bytes())
    views = document.elementsByTagName(VIEW_TAG)
    for view in (views.at(k).toElement() for k in range(views.count())):
        layer.styleManager().addStyle(view.attribute("name"), QgsMapLayerStyle(view.text()))


def _style_beside(layer: QgsMapLayer) -> Path | None:
    path = os.path.splitext(layer.source().partition("|")[0])[0] + ".qml"
    return Path(path) if os.path.isfile(path) and os.access(path, os.R_OK) else None


class Styler(QgsProcessingLayerPostProcessorInterface):
    """Processing loads results in any order, and without the style beside them."""

    # QGIS holds only the C++ half of the object. The Python half must live until it is called.
    _waiting: list[Styler] = []

    def __init__(self, height: int, style: str, loaded: dict[str, int]) -> None:
        """The outputs of one run share `loaded`, which has the height of each by its layer's id."""
        super().__init__()
        self._height = height
        self._style, self._loaded = style, loaded
        self._done = False
        Styler._waiting[:] = [*(other for other in Styler._waiting if not other._done), self]

    def postProcessLayer(self, layer: QgsMapLayer, _: QgsProcessingContext, __: object) -> None:
        beside = _style_beside(layer)
        if beside is not None and is_foreign_style(beside):
            layer.loadDefaultStyle()
        else:
            document = QDomDocument()
            document.setContent(self._style)
            layer.importNamedStyle(document)
        layer.triggerRepaint()
        self._loaded[layer.id()] = self._height
        _restack(sorted(self._loaded, key=self._loaded.__getitem__))
        self._done = True


def _restack(bottom_first: list[str]) -> None:
    found = map(QgsProject.instance().layerTreeRoot().findLayer, bottom_first)
    nodes = [node for node in found if node is not None]
    if len(nodes) < 2 or any(node.parent() != nodes[0].parent() for node in nodes):
        return
    group = nodes[0].parent()
    top = min(map(group.children().index, nodes))
    for node in nodes:
        group.insertChildNode(top, node.clone())
        group.removeChildNode(node)
