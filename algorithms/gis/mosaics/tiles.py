"""The images of a mosaic, each in its place on one grid and with the same bands."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ....core.arrays import Array
from ....core.bands import Band
from ....core.errors import InputError, listing
from ....core.mosaic.pairing import BandList, pair_bands
from ..log import Log
from ..process_limits import make_room_in_cache
from ..rasters.band_info import CLASSES_TAG
from ..rasters.blocks import Blocks
from ..rasters.grid import UNREFERENCED, Bounds, Grid, Window, common_grid, same_crs
from ..rasters.image import Image, Part, with_values
from ..rasters.resample import Resampling
from ..rasters.source import Source

_TILE = 256


@dataclass(frozen=True)
class Tile:
    name: str
    window: Window  # on the mosaic's grid
    image: Image  # on that window

    @property
    def part(self) -> Part:
        return self.image.parts[0]

    def read(self, window: Window) -> Array:
        """Of a window on the mosaic's grid."""
        row, column = window.row - self.window.row, window.column - self.window.column
        block = self.image.read(window._replace(row=row, column=column))
        return block.astype(np.float32, copy=False)


@dataclass(frozen=True)
class Canvas(Image):
    """The result's grid. Its blocks are empty: the tiles are read where they lie."""

    corner: tuple[int, int] = (0, 0)  # its row and column on the grid of all tiles
    tiles: Sequence[Tile] = ()

    def read(self, window: Window) -> Array:
        return np.full((len(self.bands), window.rows, window.columns), np.nan, np.float32)

    def blocks(self, more_values: float = 0, halo: int = 0) -> Blocks:
        """Sized for the place where most tiles lie on each other."""
        whole = Window(*self.corner, self.grid.height, self.grid.width)
        deepest = max((len(members) for _, members in _pieces(self.tiles, whole)), default=1)
        values = deepest * self.tiles[0].part.values_per_pixel(self.grid) / 2 + more_values
        striped = [tile for tile in self.tiles if _is_striped(tile)]
        in_step = [tile for tile in striped if _is_in_step(tile)]
        native = (1, self.grid.width) if len(in_step) == len(self.tiles) else (_TILE, 0)
        blocks = Blocks.of(self.grid, values, native)
        if striped and blocks.rows == _TILE and blocks.columns < self.grid.width:
            # GDAL keeps the whole width of each strip that a block touches.
            blocks = Blocks(self.grid, _TILE // 2, 2 * blocks.columns)
        usual_depth = math.ceil(
            sum(tile.image.grid.pixels for tile in self.tiles) / self.grid.pixels
        )
        cached = sorted((tile.part.cached_bytes(blocks, halo) for tile in self.tiles), reverse=True)
        make_room_in_cache(sum(cached[: min(max(usual_depth, 2), deepest + 1)]))
        return blocks

    def pieces(self, window: Window) -> Iterator[tuple[Window, list[int], tuple[slice, slice]]]:
        """The rectangles of a block in which the same tiles lie, and each one's place in it."""
        row, column = window.row + self.corner[0], window.column + self.corner[1]
        moved = window._replace(row=row, column=column)
        return ((w, members, w.within(moved)) for w, members in _pieces(self.tiles, moved))


def _is_striped(tile: Tile) -> bool:
    return tile.part.source.block_shape[1] >= tile.part.source.grid.width


def _is_in_step(tile: Tile) -> bool:
    """Whether its file's rows run along the mosaic's."""
    own, grid = tile.part.source.grid, tile.image.grid
    return own.north_up == grid.north_up and same_crs(own.crs, grid.crs)


def _pieces(tiles: Sequence[Tile], window: Window) -> Iterator[tuple[Window, list[int]]]:
    cuts = {k: cut for k, tile in enumerate(tiles) if (cut := tile.window.overlap(window))}
    rows = sorted({edge for w in cuts.values() for edge in (w.row, w.row + w.rows)})
    columns = sorted({edge for w in cuts.values() for edge in (w.column, w.column + w.columns)})
    for (top, bottom), (left, right) in product(zip(rows, rows[1:]), zip(columns, columns[1:])):
        piece = Window(top, left, bottom - top, right - left)
        members = [k for k, cut in cuts.items() if cut.overlap(piece)]
        if members:
            yield piece, members


def lay_out(sources: Sequence[Source], log: Log) -> tuple[Grid, list[Tile]]:
    """In the first image's CRS, and on its pixels."""
    sources = with_values(sources, log)
    names = _distinct_names(sources)
    classes = [f"'{name}'" for name, own in zip(names, sources) if CLASSES_TAG in own.tags]
    if classes:
        raise InputError(
            f"Classes cannot be blended, and these hold classes: {listing(classes)}. Join the "
            "images, and then map the mosaic."
        )
    indices, warnings = pair_bands(
        [BandList(name, own.bands, own.in_file) for name, own in zip(names, sources)]
    )
    log.warn(warnings)
    lattice = _lattice(sources, log)
    windows = [lattice.cover(source.grid.outline(lattice.crs)) for source in sources]
    for name, window in zip(names, windows):
        if not window.rows or not window.columns:
            raise InputError(
                f"'{name}' covers no whole pixel of the first image's grid. Check its CRS, or put "
                "the finest image first."
            )
    top, left = (min(window[axis] for window in windows) for axis in (0, 1))
    bottom, right = (max(window[axis] + window[axis + 2] for window in windows) for axis in (0, 1))
    grid = lattice.part(Window(top, left, bottom - top, right - left))
    tiles = []
    for name, source, window, own in zip(names, sources, windows, indices):
        finer = grid.coarser_than(source.grid) > 1.5
        part = Part(source, tuple(own), Resampling.AVERAGE if finer else Resampling.NEAREST)
        image = Image(lattice.part(window), (part,), tuple(source.bands[k] for k in own))
        placed = window._replace(row=window.row - top, column=window.column - left)
        tiles.append(Tile(name, placed, image))
    return grid, tiles


def _distinct_names(sources: Sequence[Source]) -> list[str]:
    names = [source.name for source in sources]
    return [f"{name} ({k})" if names.count(name) > 1 else name for k, name in enumerate(names, 1)]


def _lattice(sources: Sequence[Source], log: Log) -> Grid:
    crs = next((source.grid.crs for source in sources if source.grid.crs), "")
    nowhere = [source for source in sources if source.grid.transform == UNREFERENCED]
    if nowhere and (len(nowhere) < len(sources) or len({own.grid for own in nowhere}) > 1):
        raise InputError(
            f"'{nowhere[0].name}' has no place on the map. Give it one with Co-register, or with "
            "QGIS's Georeferencer."
        )
    unplaced = [source.name for source in sources if crs and not source.grid.crs]
    if unplaced:
        log.warn(f"These have no CRS, and were taken to share the others': {listing(unplaced)}.")
    first = replace(sources[0].grid, crs=sources[0].grid.crs or crs)
    moved = [source.name for source in sources if source.grid.offset_in(first) is None]
    if moved:
        log.info(f"Resampled to the grid of '{sources[0].name}': {listing(moved)}.")
    return common_grid([first], keep_rotation=not moved)


def canvas_for(
    grid: Grid, tiles: Sequence[Tile], bands: Sequence[Band], extent: Bounds | None
) -> Canvas:
    cut = common_grid([grid], extent=extent)
    corner = cut.offset_in(grid) or (0, 0)
    if cut.pixels > 100 * sum(math.prod(tile.window[2:]) for tile in tiles):
        raise InputError(
            "The images lie so far apart that the mosaic would be over 99 % empty. Check that "
            "each has the right CRS, or give an extent."
        )
    return Canvas(cut, tuple(tile.part for tile in tiles), tuple(bands), None, corner, tiles)
