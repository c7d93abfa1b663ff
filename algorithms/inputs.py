"""A run's parameter values, as the objects that tools work with."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ..core.bands import choose_bands, finite_number, name_key
from ..core.errors import InputError
from ..core.spectra.library import LibraryFile, bundled_library, filtered, tidy
from ..core.spectra.spectrum import Spectrum
from .gis.compat import plain
from .gis.grid import Bounds
from .gis.image import Image
from .gis.library_files import is_library_file, spectra_from_file
from .gis.log import Log
from .gis.resample import Resampling
from .gis.source import Role, Source
from .gis.spectra_io import spectra_from_layer
from .gis.staging import Staging
from .gis.unit_colors import UnitColors
from .gis.unit_map import MapReader, UnitMap
from .parameters import SENSORS


class Inputs:
    def __init__(
        self,
        tool: QgsProcessingAlgorithm,
        values: Mapping[str, Any],
        context: QgsProcessingContext,
        log: Log,
        palette: UnitColors | None = None,
    ) -> None:
        self.tool, self.values, self.context, self.log = tool, dict(values), context, log
        self.staging = Staging()
        self._palette = palette
        self._sources: list[Source] = []

    def value(self, name: str) -> Any:
        """As the user gave it, with expressions worked out; None where it is empty."""
        return (
            self._resolved(self.values.get(name)) if self.tool.parameterDefinition(name) else None
        )

    def _resolved(self, value: Any) -> Any:
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        elif isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        value = os.fspath(value) if isinstance(value, os.PathLike) else plain(value)
        return None if isinstance(value, (str, list)) and not value else value

    def given(self, name: str) -> bool:
        return self.value(name) is not None

    def _typed(self, convert: Any, name: str) -> Any:
        """The value through one of QGIS's converters, which take empty to mean the default."""
        return convert({name: self.value(name)}, name, self.context)

    def number(self, name: str) -> float:
        return float(self._typed(self.tool.parameterAsDouble, name))

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.given(name) else None

    def integer(self, name: str) -> int:
        return round(self.number(name))

    def choice(self, name: str) -> int:
        return self.choices(name)[0]

    def choices(self, name: str) -> list[int]:
        """From option numbers, or from their labels, which read better in a script."""
        parameter = self.tool.parameterDefinition(name)
        value = parameter.defaultValue() if self.value(name) is None else self.value(name)
        items = value if isinstance(value, (list, tuple)) else [value] * (plain(value) is not None)
        if parameter.allowMultiple() and isinstance(value, str):
            items = value.split(",")
        return [option_number(item, parameter.options()) for item in items]

    def sensor(self) -> str | None:
        """The name in the sensor table, or None for the option that names no sensor."""
        first = self.tool.parameterDefinition("SENSOR").options()[0]
        names = [first if first in SENSORS else None, *(name for name in SENSORS if name != first)]
        return names[self.choice("SENSOR")]

    def flag(self, name: str) -> bool:
        return bool(self._typed(self.tool.parameterAsBoolean, name))

    def text(self, name: str) -> str:
        value = self.value(name)
        if isinstance(value, (list, tuple)):
            return "; ".join(map(str, value))
        return "" if value is None else str(value).strip()

    def extent(self, crs: str) -> Bounds | None:
        if not self.given("EXTENT"):
            return None
        reference = QgsCoordinateReferenceSystem.fromWkt(crs)
        box = self.tool.parameterAsExtent(self.values, "EXTENT", self.context, reference)
        return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()

    def _layer(self, value: Any) -> QgsMapLayer | None:
        """Only one that is already loaded: loading a raster costs a pass over its pixels."""
        if isinstance(value, QgsMapLayer):
            return value
        return QgsProcessingUtils.mapLayerFromString(str(value), self.context, False)

    def path(self, name: str) -> str:
        value = self.value(name)
        layer = None if os.path.exists(str(value)) else self._layer(value)
        return str(value if layer is None else layer.source())

    def sources(self, name: str, role: Role = Role.IMAGE) -> list[Source]:
        value = self.value(name)
        items = [self._resolved(item) for item in (value if isinstance(value, list) else [value])]
        return [self._source(item, role) for item in items if item is not None]

    def _source(self, item: Any, role: Role) -> Source:
        layer = self._layer(item)
        if layer is None:
            return self.keep(Source(os.path.expanduser(str(item)), role, self.log))
        if layer.providerType() != "gdal":
            raise InputError(
                f"'{layer.name()}' is not a raster file. Export it as a GeoTIFF first."
            )
        # A CRS that the user assigned in QGIS wins over the file's.
        assigned = layer.crs().isValid() and layer.crs() != layer.dataProvider().crs()
        return self.keep(
            Source(layer.source(), role, self.log, layer.crs().toWkt() if assigned else "")
        )

    def keep(self, source: Source) -> Source:
        """Guards the file against being overwritten, and closes it when the run ends."""
        self._sources.append(source)
        self.staging.protect(source.files)
        return source

    def close_sources(self) -> None:
        for source in self._sources:
            source.close()

    def image(self, name: str = "INPUT", resampling: Resampling = Resampling.NEAREST) -> Image:
        """With the tool's RESOLUTION, EXTENT and MASK applied, where it has them."""
        sources = self.sources(name)
        extent = self.extent(next((source.grid.crs for source in sources if source.grid.crs), ""))
        resolution = self.optional_number("RESOLUTION")
        return self.masked(Image.of(sources, self.log, resolution, extent, resampling))

    def masked(self, image: Image) -> Image:
        return image.masked(self.sources("MASK", Role.PLAIN)[0]) if self.given("MASK") else image

    def plain_image(self, name: str) -> Image:
        """Fractions or classes, in which zero is a value like any other."""
        return Image.of(self.sources(name, Role.PLAIN), self.log)

    def chosen_bands(self, image: Image) -> list[int]:
        return choose_bands(self.text("BANDS"), image.bands, image.numbers)

    def features(self, name: str) -> QgsProcessingFeatureSource:
        layer = self.vector_layer(name)
        source = layer and self.tool.parameterAsSource(self.values, name, self.context)
        if layer is None or source is None:
            raise InputError(
                f"'{self.text(name)}' cannot be opened as a vector layer or table. Check the path."
            )
        self.staging.protect([_file_of(layer)])
        return source

    def vector_layer(self, name: str) -> QgsVectorLayer | None:
        try:
            return self._typed(self.tool.parameterAsVectorLayer, name)
        except QgsProcessingException:
            return None

    def map_reader(self, image: Image, name: str = "UNITS") -> MapReader:
        return MapReader(self.features(name), image.grid, self.context.transformContext(), self.log)

    def units(self, image: Image, name: str = "UNITS") -> UnitMap:
        return self.map_reader(image, name).units(self.text("FIELD"), self._palette)

    def library(self, name: str = "LIBRARY") -> list[Spectrum]:
        """The user's or else the bundled one, through the tool's FILTER if it has one."""
        spectra = self.spectra(name) if self.given(name) else bundled_library()
        kept, warnings = filtered(spectra, self.text("FILTER"))
        self.log.warn(warnings)
        return kept

    @property
    def whole_bundled_library(self) -> bool:
        return not (self.given("LIBRARY") or self.given("FILTER"))

    def reflectances(self, name: str) -> list[Spectrum]:
        """Spectra on a scale of 0 to 1, whatever their file's scale."""
        spectra, warnings = tidy(LibraryFile(self.spectra(name), None))
        self.log.warn(warnings)
        return spectra

    def spectra(self, name: str) -> list[Spectrum]:
        spectra = self._spectra(name)
        if not spectra:
            raise InputError(
                f"'{self.text(name)}' has no spectra. Add some, or clear its filter and selection."
            )
        return spectra

    def _spectra(self, name: str) -> list[Spectrum]:
        layer = self._layer(self.value(name))
        path = self.text(name) if layer is None else _file_of(layer)
        definition = self.values[name]
        narrowed = isinstance(layer, QgsVectorLayer) and (
            layer.subsetString() or layer.isModified()
        )
        if isinstance(definition, QgsProcessingFeatureSourceDefinition):
            narrowed = narrowed or definition.selectedFeaturesOnly or definition.featureLimit >= 0
            narrowed = narrowed or getattr(definition, "filterExpression", "")
        if is_library_file(path) and not narrowed:
            self.staging.protect([path])
            return spectra_from_file(path, self.log)
        return spectra_from_layer(self.features(name))

    def described(self) -> dict[str, Any]:
        """The settings and inputs of this run, as plain values."""
        described = {}
        for parameter in self.tool.parameterDefinitions():
            value = self.value(parameter.name())
            value = plain(parameter.defaultValue()) if value is None else value
            if parameter.type() == "enum":
                chosen = self.choices(parameter.name())
                described[parameter.name()] = chosen if parameter.allowMultiple() else chosen[0]
            elif value is not None and not parameter.isDestination():
                described[parameter.name()] = self._described(value, parameter.type())
        return described

    def _described(self, value: Any, kind: str) -> Any:
        if isinstance(value, (list, tuple)):
            return [self._described(self._resolved(item), kind) for item in value]
        layer = self._layer(value) if kind in ("raster", "multilayer", "source") else None
        if layer is not None:
            # A database layer's source may hold a password.
            return _file_of(layer) if os.path.exists(_file_of(layer)) else layer.name()
        return value if isinstance(value, (bool, int, float, str)) else str(value)


def option_number(item: Any, options: Sequence[str]) -> int:
    """-1 where it is no option, or could be several."""
    number = finite_number(int(item) if isinstance(item, int) else item)
    if number is not None:
        return int(number) if number in range(len(options)) else -1
    key, keys = name_key(str(item)), [name_key(option) for option in options]
    found = [k for k, own in enumerate(keys) if own == key] or [
        k for k, own in enumerate(keys) if key in own
    ]
    return found[0] if len(found) == 1 else -1


def _file_of(layer: QgsMapLayer) -> str:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return str(parts.get("path") or "")
