"""Checking a tool's values and running it. Every failure becomes a plain message here."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from ..core.errors import InputError
from .gis.guards import no_gsl_products, one_blas_thread, small_gdal_cache
from .gis.log import Cancelled, Log
from .gis.unit_colors import UnitColors
from .inputs import Inputs
from .job import Job
from .tool import Tool
from .translation import tr

# The readers of these say what is wrong with them, where QGIS says only "incorrect value".
_OPENED_BY_THE_TOOL = ("raster", "multilayer", "source", "field", "file", "string")


def fault_in(
    algorithm: QgsProcessingAlgorithm, values: Mapping[str, Any], context: QgsProcessingContext
) -> str:
    """What is wrong with the values, or nothing."""
    inputs = Inputs(algorithm, values, context, Log())
    for parameter in algorithm.parameterDefinitions():
        value = inputs.value(parameter.name())
        label = f"'{parameter.description()}' ({parameter.name()})"
        optional = parameter.flags() & Parameter.Flag.FlagOptional
        if value is None:
            if not optional and parameter.defaultValue() is None:
                return f"{label} is empty. Give it a value."
        elif not _acceptable(parameter, value, inputs):
            return f"{label} cannot be '{value}'. {_cure(parameter)}"
    return ""


def map_palette(
    algorithm: QgsProcessingAlgorithm, values: Mapping[str, Any], context: QgsProcessingContext
) -> UnitColors | None:
    """To be taken while still on the thread that owns the layer."""
    inputs = Inputs(algorithm, values, context, Log())
    layer = inputs.vector_layer("UNITS") if inputs.given("UNITS") else None
    if layer is not None and context.temporaryLayerStore().mapLayer(layer.id()):
        layer.loadDefaultStyle()  # Processing opens a path without its style
    return None if layer is None or layer.renderer() is None else UnitColors(layer)


def run(
    tool: Tool,
    algorithm: QgsProcessingAlgorithm,
    values: Mapping[str, Any],
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback | None,
    palette: UnitColors | None,
) -> dict[str, Any]:
    # A model does not check the values that it hands to its steps.
    message = fault_in(algorithm, values, context)
    if not message and find_spec("scipy") is None:
        message = "LithoMix needs scipy. Install python3-scipy and restart QGIS."
    if not message:
        job = Job(algorithm, values, context, Log() if feedback is None else Log(feedback), palette)
        try:
            with small_gdal_cache, one_blas_thread, no_gsl_products:
                job.begin()
                tool.execute(job)
                return job.commit()
        except InputError as error:
            message = str(error)
        except Cancelled:
            message = "Cancelled. No output was written."
        except OSError as error:
            message = f"A file cannot be read or written: {error}. Check the disk and the path."
        except MemoryError:
            message = "The computer ran out of memory. Close other programs, or use fewer bands."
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
