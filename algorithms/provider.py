"""The LithoMix branch of the Processing toolbox."""

from __future__ import annotations

from importlib import import_module

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..core.sensors import RESOURCES
from .models import ready_models

# By folder. A tool lives in the module that its id names.
TOOLS = {
    "start": ("mapgeology", "sampledata"),
    "prepare": (
        "calibrate",
        "setbandinfo",
        "atmosphericcorrect",
        "terraincorrect",
        "whitedark",
        "empiricalline",
        "coregister",
        "stack",
        "maskcover",
    ),
    "endmembers": (
        "endmembersfrompolygons",
        "findendmembers",
        "importlibrary",
        "exportlibrary",
        "resamplelibrary",
    ),
    "unmixing": ("unmix", "mesma"),
    "assess": ("rmse", "separability", "bandstatistics", "unitfractions", "accuracy"),
    "minerals": (
        "matchspectra",
        "identifyspectra",
        "simulatehyperspectral",
        "mineralindices",
        "absorptionfeatures",
        "transform",
    ),
}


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

    def defaultRasterFileExtension(self) -> str:
        return "tif"

    def defaultVectorFileExtension(self, hasGeometry: bool = True) -> str:
        """Whatever the user's setting: a shapefile would cut spectra short."""
        return "gpkg"

    def loadAlgorithms(self) -> None:
        for folder, tool_ids in TOOLS.items():
            for tool_id in tool_ids:
                members = vars(import_module(f".{folder}.{tool_id}", __package__)).values()
                tool = next(m for m in members if getattr(m, "tool_id", None) == tool_id)
                self.addAlgorithm(tool())
        if QgsApplication.processingRegistry().providerById(self.id()):
            self.add_models()

    def add_models(self) -> None:
        """A model looks its steps up in the registry, so the provider must be there first."""
        for model in ready_models():
            self.addAlgorithm(model)
