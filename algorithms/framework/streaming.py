"""One pass over an image: each block is worked on, and its results are written or added up."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar, Union

import numpy as np

from ...core.arrays import Array
from ...core.bands import Band
from ...core.errors import InputError
from ..gis.log import Log
from ..gis.rasters.band_info import FORMAT_VERSION, PARAMETERS_TAG, TOOL_TAG, VERSION_TAG
from ..gis.rasters.blocks import Blocks, run_in_order
from ..gis.rasters.grid import Window
from ..gis.rasters.image import Image
from ..gis.rasters.preview import Preview
from ..gis.rasters.source import Role, Source
from ..gis.rasters.writer import RasterKind, RasterWriter
from .outputs import Height, RasterOutput
from .run import Run

_REPORT_SIDE, _STYLE_SIDE = 900, 200

Summed = TypeVar("Summed")


class Total(Generic[Summed]):
    """A figure that is added up over the blocks."""

    sum: Summed

    def add(self, part: Any) -> None:
        self.sum = self.sum + part if hasattr(self, "sum") else part


class ScratchRaster:
    """A raster that only the run itself reads, in a later pass."""

    preview: Preview

    def __init__(self, run: Run) -> None:
        self.run, self.staged = run, run.staging.scratch() / "scratch.tif"

    def source(self) -> Source:
        return self.run.keep(Source(str(self.staged), Role.PLAIN))


Raster = Union[RasterOutput, ScratchRaster]
Kinds = dict[Raster, RasterKind]
Made = dict[Union[Raster, Total[Any]], Any]  # what the work makes of one block


def preview_side(run: Run) -> int:
    return _REPORT_SIDE if run.reporting else _STYLE_SIDE


def write_rasters(
    image: Image,
    kinds: Mapping[Raster, RasterKind],
    work: Callable[[Array, Window], Made],
    log: Log,
    halo: int = 0,
    effort: float = 0,
) -> None:
    """Streams the image through `work`, which gets each block with a margin of `halo`.

    Each raster in `kinds` gets a preview, and is written if it was asked for. Slow work gives its
    `effort`, as so many more bands, and gets smaller blocks that are quick to cancel.
    """
    blocks = image.blocks(effort + sum(len(kind.bands) for kind in kinds.values()), halo)
    writers = {}
    for raster, kind in kinds.items():
        raster.preview = Preview(image.grid, len(kind.bands), preview_side(raster.run))
        if raster.staged is not None:
            writers[raster] = open_writer(raster.run, raster.staged, blocks, kind)

    def take(window: Window, made: Made) -> None:
        for key, value in made.items():
            if isinstance(key, Total):
                key.add(value)
            elif key in kinds:
                block = value.reshape(-1, window.rows, window.columns)
                key.preview.put(window, block)
                if key in writers:
                    writers[key].write(window, block)

    run_in_order(blocks.windows, lambda w: work(image.read(w.grown(halo)), w), take, log)
    for raster, writer in writers.items():
        writer.close()
        if isinstance(raster, RasterOutput):
            raster.styled(kinds[raster].style(raster.preview.values))
            plain = Height.MAIN_RASTER if raster is next(iter(kinds)) else Height.EXTRA_RASTER
            raster.height = Height.CLASSES if kinds[raster].classes else plain


def copy_image(
    image: Image,
    output: RasterOutput,
    change: Callable[[Array], Array] = lambda block: block,
    bands: Sequence[Band] | None = None,
) -> None:
    """Writes each block through `change`, and refuses an empty result."""
    filled = Total[int]()

    def work(block: Array, _: Window) -> Made:
        block = change(block)
        return {output: block, filled: int(any(np.isfinite(band).any() for band in block))}

    write_rasters(image, {output: RasterKind.image(bands or image.bands)}, work, output.run.log)
    if not filled.sum:
        raise InputError("The result has no pixel with data. Check the extent and any mask.")


def open_writer(
    run: Run, path: Path, blocks: Blocks, kind: RasterKind, signed: bool = True
) -> RasterWriter:
    """A `signed` file says which tool made it, and with what settings."""
    history = {
        TOOL_TAG: f"lithomix:{run.values.algorithm.name()}",
        PARAMETERS_TAG: json.dumps(run.values.described()),
        VERSION_TAG: str(FORMAT_VERSION),
    }
    writer = RasterWriter(path, blocks, kind, history if signed else {})
    run.open_files.callback(writer.abandon)
    return writer
