"""A product as it lies on disk, and what every sensor's finder needs to look at it."""

from __future__ import annotations

import os
import posixpath
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ....core.errors import InputError, listing
from ....core.radiometry.quality import Quality
from ....core.radiometry.scene import Scene
from ..rasters.source import Source

RASTER_ENDINGS = (".tif", ".tiff", ".jp2", ".img", ".vrt")


@dataclass(frozen=True)
class Delivery:
    """`chosen` is the file that the user pointed at, or "" for a folder or an archive."""

    chosen: str
    files: list[str]
    open: Callable[[str], Source]  # as stored numbers

    def rasters_beside(self, path: str) -> list[str]:
        near = (file for file in self.files if posixpath.dirname(file) == posixpath.dirname(path))
        return [file for file in near if file.lower().endswith(RASTER_ENDINGS)]


@dataclass(frozen=True)
class Product:
    scene: Scene
    layers: Mapping[str, tuple[Source, int]]  # by band code: the file, and the band in it
    quality: Mapping[Quality, str] = field(default_factory=dict)  # paths
    metadata: tuple[str, ...] = ()


def stem(path: str) -> str:
    """Lower case, without folder or extension."""
    return os.path.splitext(posixpath.basename(path))[0].lower()


def several_scenes(names: list[str]) -> InputError:
    return InputError(
        f"There are several scenes here: {listing(sorted(names))}. Choose the metadata file or a "
        "band file of one of them."
    )
