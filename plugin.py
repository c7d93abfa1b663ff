"""What QGIS loads: it adds the provider to the Processing toolbox, and takes it away again."""

from __future__ import annotations

import sys
from importlib.util import find_spec

from qgis.core import QgsApplication, QgsMapLayer, QgsProcessingProvider, QgsProject

_NEEDED = {"numpy": "python3-numpy", "osgeo": "python3-gdal"}


def _add_views(layer: QgsMapLayer) -> None:
    from .algorithms.gis.styles.loading import add_views

    add_views(layer)


class Plugin:
    def __init__(self) -> None:
        self._provider: QgsProcessingProvider | None = None
        self._actions: list[object] = []
        self._watching = False

    def initProcessing(self) -> None:
        if self._provider is not None:
            return
        for module, package in _NEEDED.items():
            if find_spec(module) is None:
                raise ImportError(f"LithoMix needs {module}. Install {package} and restart QGIS.")
        from .algorithms.provider import Provider

        self._provider = provider = Provider()
        QgsApplication.processingRegistry().addProvider(provider)
        provider.add_models()
        provider.algorithmsLoaded.emit()

    def initGui(self) -> None:
        self.initProcessing()
        QgsProject.instance().layerWasAdded.connect(_add_views)
        self._watching = True
        menus = sys.modules.get("processing.gui.ProviderActions")
        if menus is not None:
            from .gui.model_menu import OpenCopy

            self._menu = menus.ProviderContextMenuActions
            self._actions = [OpenCopy()]
            self._menu.registerProviderContextMenuActions(self._actions)

    def unload(self) -> None:
        if self._watching:
            QgsProject.instance().layerWasAdded.disconnect(_add_views)
            self._watching = False
        if self._actions:
            self._menu.deregisterProviderContextMenuActions(self._actions)
            self._actions = []
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("lithomix")
            self._provider = None
