"""The LithoMix branch of the Processing toolbox."""

from __future__ import annotations

import json

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..core import RESOURCES
from .framework.algorithm import Algorithm
from .framework.models import ready_models


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "lithomix"

    def name(self) -> str:
        return "LithoMix"

    def svgIconPath(self) -> str:
        return str(RESOURCES / "icons" / "lithomix.svg")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        return [("GTiff", "tif"), ("GTiff", "tiff")]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        """Those that keep every row and field. A script may still name any other."""
        return ["gpkg", "shp", "geojson", "fgb", "gml", "kml", "sqlite", "csv", "xlsx", "ods"]

    def supportedOutputTableExtensions(self) -> list[str]:
        return ["gpkg", "csv", "xlsx", "ods", "geojson", "gml"]

    def defaultRasterFileExtension(self) -> str:
        return "tif"

    def defaultVectorFileExtension(self, hasGeometry: bool = True) -> str:
        """Whatever the user's setting: a shapefile would cut spectra short."""
        return "gpkg"

    def loadAlgorithms(self) -> None:
        for entry in json.loads((RESOURCES / "toolbox.json").read_text(encoding="utf-8")):
            self.addAlgorithm(Algorithm(entry))
        if QgsApplication.processingRegistry().providerById(self.id()):
            self.add_models()

    def add_models(self) -> None:
        """A model looks its steps up in the registry, so the provider must be there first."""
        for model in ready_models():
            self.addAlgorithm(model)
