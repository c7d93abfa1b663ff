"""One run of a tool: its inputs, and outputs that appear all together or not at all."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsProcessing, QgsProcessingContext, QgsProcessingParameterDefinition

from ..core.arrays import Array
from ..core.bands import Band
from ..core.errors import InputError
from .gis.band_info import FORMAT_VERSION, PARAMETERS_TAG, TOOL_TAG, VERSION_TAG
from .gis.blocks import Blocks, run_in_order
from .gis.features import Features, driver_for
from .gis.grid import Window
from .gis.image import Image
from .gis.loading import Styler
from .gis.log import Log
from .gis.preview import Preview
from .gis.style_files import save_beside
from .gis.writer import RasterKind, RasterWriter
from .inputs import Inputs
from .report.page import Page

_REPORT_SIDE, _STYLE_SIDE = 900, 200
_NOT_FILES = ("memory:", "ogr:", "postgis:", "postgres:", "spatialite:", "oracle:", "mssql:")


@dataclass
class Streamed:
    """What is left of a pass over an image."""

    previews: dict[str, Preview]
    totals: dict[str, Any] = field(default_factory=dict)


class Job(Inputs):
    def begin(self) -> None:
        """Claims every output first, so that a bad path is known before the work is done."""
        self.results: dict[str, Any] = {}
        self._staged: dict[str, Path] = {}
        self._sinks: dict[str, Features] = {}
        self._styles: dict[str, str] = {}
        self._writers: list[RasterWriter] = []
        for parameter in self.tool.destinationParameterDefinitions():
            if parameter.name() not in self.values and parameter.createByDefault():
                self.values[parameter.name()] = QgsProcessing.TEMPORARY_OUTPUT
            if self.given(parameter.name()):
                self._claim(parameter)

    def _claim(self, parameter: QgsProcessingParameterDefinition) -> None:
        name, kind = parameter.name(), parameter.type()
        target = self.text(name)
        if kind == "sink" and (
            target == QgsProcessing.TEMPORARY_OUTPUT or target.startswith(_NOT_FILES)
        ):
            return
        if isinstance(self.values[name], os.PathLike):
            self.values[name] = target
        is_layer = kind in ("sink", "rasterDestination")
        convert = self.tool.parameterAsOutputLayer if is_layer else self.tool.parameterAsFileOutput
        self.results[name] = target = convert(self.values, name, self.context)
        if kind == "rasterDestination" and not target.lower().endswith((".tif", ".tiff")):
            raise InputError(f"Rasters are written as GeoTIFF. End '{target}' in .tif.")
        if kind == "sink":
            driver_for(Path(target))
        if kind != "folderDestination":
            self._staged[name] = self.staging.claim(target)

    def wants(self, *names: str) -> bool:
        """Whether any of these outputs was asked for."""
        return any(map(self.given, names))

    @property
    def wants_report(self) -> bool:
        return self.wants("REPORT", "REPORT_TABLE")

    @property
    def preview_side(self) -> int:
        return _REPORT_SIDE if self.wants_report else _STYLE_SIDE

    def write_rasters(
        self,
        image: Image,
        kinds: Mapping[str, RasterKind],
        work: Callable[[Array, Window], Mapping[str, Any]],
        log: Log,
        halo: int = 0,
        scratch: Mapping[str, Path] | None = None,
        effort: float = 0,
    ) -> Streamed:
        """Streams the image through `work`, which gets each block with a margin of `halo`.

        What it returns under a name in `kinds` is written, if that output was asked for or has a
        path in `scratch`. Anything else is added up over the blocks. Slow work gives its `effort`,
        as so many more bands, and gets smaller blocks that are quick to cancel.
        """
        blocks = image.blocks(effort + sum(len(kind.bands) for kind in kinds.values()), halo)
        side = self.preview_side
        streamed = Streamed({n: Preview(image.grid, len(k.bands), side) for n, k in kinds.items()})
        paths = {**self._staged, **(scratch or {})}
        writers = {n: self.open_writer(paths[n], blocks, k) for n, k in kinds.items() if n in paths}

        def take(window: Window, made: Mapping[str, Any]) -> None:
            for name, value in made.items():
                if name not in kinds:
                    totals = streamed.totals
                    totals[name] = totals[name] + value if name in totals else value
                    continue
                block = value.reshape(-1, window.rows, window.columns)
                streamed.previews[name].put(window, block)
                if name in writers:
                    writers[name].write(window, block)

        run_in_order(blocks.windows, lambda w: work(image.read(w.grown(halo)), w), take, log)
        for name, writer in writers.items():
            writer.close()
            self._style(name, kinds[name].style(streamed.previews[name].values))
        return streamed

    def copy_image(
        self,
        image: Image,
        change: Callable[[Array], Array] = lambda block: block,
        bands: Sequence[Band] | None = None,
    ) -> Preview:
        """Writes the image to OUTPUT, each block through `change`, and refuses an empty result."""

        def work(block: Array, _: Window) -> dict[str, Any]:
            block = change(block)
            return {"OUTPUT": block, "filled": int(any(np.isfinite(band).any() for band in block))}

        kinds = {"OUTPUT": RasterKind.image(bands or image.bands)}
        streamed = self.write_rasters(image, kinds, work, self.log)
        if not streamed.totals["filled"]:
            raise InputError("The result has no pixel with data. Check the extent and any mask.")
        return streamed.previews["OUTPUT"]

    def open_writer(
        self, path: Path, blocks: Blocks, kind: RasterKind, signed: bool = True
    ) -> RasterWriter:
        history = {
            TOOL_TAG: f"lithomix:{self.tool.name()}",
            PARAMETERS_TAG: json.dumps(self.described()),
            VERSION_TAG: str(FORMAT_VERSION),
        }
        self._writers.append(RasterWriter(path, blocks, kind, history if signed else {}))
        return self._writers[-1]

    def write_features(self, name: str, features: Features) -> None:
        if name in self._staged:
            features.save(self._staged[name])
        elif self.wants(name):
            self._sinks[name] = features
        if features.style:
            self._style(name, features.style)

    def staged_path(self, name: str) -> Path:
        """Where to write a file output. Files beside it are delivered with it."""
        return self._staged[name]

    def write_report(self, page: Page) -> None:
        page.finish(self.log.warnings, self._settings())
        if "REPORT" in self._staged:
            self._staged["REPORT"].write_text(page.html(), encoding="utf-8")
        columns = {"table": str, "row": str, "column": str, "value": float}
        self.write_features("REPORT_TABLE", Features(columns, page.figures))

    def _settings(self) -> list[tuple[str, str]]:
        rows = []
        for name, value in self.described().items():
            parameter = self.tool.parameterDefinition(name)
            items = value if isinstance(value, list) else [value]
            if parameter.type() == "enum":
                items = [parameter.options()[k] for k in self.choices(name)]
            rows.append((f"{parameter.description()} ({name})", ", ".join(map(str, items))))
        return rows

    def _style(self, name: str, style: str) -> None:
        self._styles[name] = style
        if name in self._staged:
            save_beside(self._staged[name], style)

    def commit(self) -> dict[str, Any]:
        self.log.check_cancelled()
        self.close_sources()
        for name, features in self._sinks.items():
            sink, self.results[name] = self.tool.parameterAsSink(
                self.values,
                name,
                self.context,
                features.fields,
                features.wkb_type,
                features.reference,
            )
            features.add_to(sink, name)
        self.staging.commit()
        loaded: dict[str, int] = {}
        for name, style in self._styles.items():
            details = self._loading(name)
            if details is not None:
                details.setPostProcessor(Styler(name, style, loaded))
        return self.results

    def _loading(self, name: str) -> QgsProcessingContext.LayerDetails | None:
        target = self.results.get(name, "")
        loads = self.context.willLoadLayerOnCompletion(target)
        return self.context.layerToLoadOnCompletionDetails(target) if loads else None

    def name_layer(self, name: str, title: str) -> None:
        """In place of the output's label, but not of a name that a model gave it."""
        details = self._loading(name)
        if details and details.name == self.tool.parameterDefinition(name).description():
            details.name = title

    def load_file(self, name: str, style: str) -> None:
        """Opens a result that is one of the files in a folder."""
        project = self.context.project()
        if project is not None:
            title = self.tool.outputDefinition(name).description()
            details = QgsProcessingContext.LayerDetails(title, project, name)
            self.context.addLayerToLoadOnCompletion(self.results[name], details)
            self._styles[name] = style

    def clean_up(self) -> None:
        for writer in self._writers:
            writer.abandon()
        self.close_sources()
        self.staging.discard()
