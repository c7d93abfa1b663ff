"""The base of every tool: a tool declares its parameters, and says what to do with a job."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from enum import Enum
from importlib.util import find_spec
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputNumber,
)
from qgis.PyQt.QtGui import QIcon

from ..core.errors import InputError
from ..core.sensors import RESOURCES
from .gis.guards import one_blas_thread, small_gdal_cache
from .gis.log import Cancelled, Log
from .gis.unit_colors import UnitColors
from .inputs import Inputs
from .job import Job
from .parameters import Parameter
from .translation import tr

# The readers of these say what is wrong with them, where QGIS says only "incorrect value".
_OPENED_BY_THE_TOOL = ("raster", "multilayer", "source", "field", "file", "string")


class Section(Enum):
    START = "1 Start here"
    PREPARE = "2 Prepare"
    ENDMEMBERS = "3 Endmembers"
    UNMIX = "4 Unmix"
    ASSESS = "5 Assess"
    MINERALS = "6 Minerals"


class Tool(QgsProcessingAlgorithm):
    """A subclass's docstring is the help that its dialog shows."""

    tool_id: str
    title: str
    section: Section
    keywords = ""
    numbers: Mapping[str, str] = {}  # outputs that are one number, with their labels
    files: Mapping[str, str] = {}  # likewise, files that are written into a folder
    _palette: UnitColors | None = None

    def declare(self) -> Sequence[Parameter]:
        raise NotImplementedError

    def execute(self, job: Job) -> None:
        raise NotImplementedError

    def name(self) -> str:
        return self.tool_id

    def displayName(self) -> str:
        return tr(self.title)

    def group(self) -> str:
        return tr(self.section.value)

    def groupId(self) -> str:
        return self.section.name.lower()

    def tags(self) -> list[str]:
        return tr(self.keywords).split(", ")

    def svgIconPath(self) -> str:
        return str(RESOURCES / "icons" / f"{self.groupId()}.svg")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def shortHelpString(self) -> str:
        paragraphs = inspect.cleandoc(self.__doc__ or "").split("\n\n")
        return "\n".join(tr(" ".join(paragraph.split())) for paragraph in paragraphs)

    def shortDescription(self) -> str:
        return self.shortHelpString().split("\n")[0]

    def createInstance(self) -> Tool:
        return type(self)()

    def initAlgorithm(self, configuration: object = None) -> None:
        for parameter in self.declare():
            self.addParameter(parameter)
        for name, label in self.numbers.items():
            self.addOutput(QgsProcessingOutputNumber(name, tr(label)))
        for name, label in self.files.items():
            self.addOutput(QgsProcessingOutputFile(name, tr(label)))

    def checkParameterValues(
        self, values: Mapping[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        inputs = Inputs(self, values, context, Log())
        for parameter in self.parameterDefinitions():
            value = inputs.value(parameter.name())
            label = f"'{parameter.description()}' ({parameter.name()})"
            optional = parameter.flags() & Parameter.Flag.FlagOptional
            if value is None:
                if not optional and parameter.defaultValue() is None:
                    return False, f"{label} is empty. Give it a value."
            elif not _acceptable(parameter, value, inputs):
                return False, f"{label} cannot be '{value}'. {_cure(parameter)}"
        return True, ""

    def prepareAlgorithm(
        self, values: Mapping[str, Any], context: QgsProcessingContext, _: QgsProcessingFeedback
    ) -> bool:
        """Takes the map's style while still on the thread that owns the layer."""
        inputs = Inputs(self, values, context, Log())
        layer = inputs.vector_layer("UNITS") if inputs.given("UNITS") else None
        if layer is not None and context.temporaryLayerStore().mapLayer(layer.id()):
            layer.loadDefaultStyle()  # Processing opens a path without its style
        if layer is not None and layer.renderer() is not None:
            self._palette = UnitColors(layer)
        return True

    def processAlgorithm(
        self,
        values: Mapping[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> dict[str, Any]:
        # A model does not check the values that it hands to its steps.
        acceptable, message = self.checkParameterValues(values, context)
        if acceptable and find_spec("scipy") is None:
            message = "LithoMix needs scipy. Install python3-scipy and restart QGIS."
        if not message:
            log = Log() if feedback is None else Log(feedback)
            job = Job(self, values, context, log, self._palette)
            try:
                with small_gdal_cache, one_blas_thread:
                    job.begin()
                    self.execute(job)
                    return job.commit()
            except InputError as error:
                message = str(error)
            except Cancelled:
                message = "Cancelled. No output was written."
            except OSError as error:
                message = f"A file cannot be read or written: {error}. Check the disk and the path."
            except MemoryError:
                message = (
                    "The computer ran out of memory. Close other programs, or use fewer bands."
                )
            finally:
                job.clean_up()
        raise QgsProcessingException(tr(message))


def _acceptable(parameter: Parameter, value: Any, inputs: Inputs) -> bool:
    if parameter.type() in _OPENED_BY_THE_TOOL:
        return True
    if parameter.type() == "enum":
        return -1 not in inputs.choices(parameter.name())
    if parameter.type() == "number" and str(value).lower() == "nan":
        return False
    return bool(parameter.checkValueIsAcceptable(value, inputs.context))


def _cure(parameter: Parameter) -> str:
    if parameter.type() == "number":
        limits = f"from {parameter.minimum():g} to {parameter.maximum():g}"
        return f"Give a number {limits}, with a point before any decimals."
    if parameter.type() == "enum":
        options = ", ".join(f"{k} ({option})" for k, option in enumerate(parameter.options()))
        return f"Give one of these numbers: {options}."
    if parameter.type() == "extent":
        return "Give west,east,south,north, as in 500000,510000,4000000,4010000 [EPSG:32646]."
    return "Correct it."
