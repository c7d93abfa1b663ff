"""What QGIS loads: it adds the provider to the Processing toolbox, and takes it away again."""

from __future__ import annotations

from importlib.util import find_spec

from qgis.core import QgsApplication, QgsProcessingProvider

_NEEDED = {"numpy": "python3-numpy", "osgeo": "python3-gdal"}


class Plugin:
    def __init__(self) -> None:
        self._provider: QgsProcessingProvider | None = None

    def initProcessing(self) -> None:
        if self._provider is not None:
            return
        for module, package in _NEEDED.items():
            if find_spec(module) is None:
                raise ImportError(f"LithoMix needs {module}. Install {package} and restart QGIS.")
        from .algorithms.provider import Provider

        self._provider = Provider()
        QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("lithomix")
            self._provider = None
