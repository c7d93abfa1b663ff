"""One run of a tool: what its inputs and outputs share, and what must be closed when it ends."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

from ..gis.log import Log
from ..gis.maps.unit_colors import UnitColors
from ..gis.rasters.source import Source
from .staging import Staging
from .values import Values


@dataclass
class Run:
    values: Values
    log: Log
    palettes: Mapping[str, UnitColors]  # of each map, by its parameter's name
    staging: Staging
    open_files: ExitStack = field(default_factory=ExitStack)
    results: dict[str, Any] = field(default_factory=dict)
    reporting: bool = False  # a report shows rasters, so it needs larger previews of them

    def keep(self, source: Source) -> Source:
        """Guards the file against being overwritten, and closes it when the run ends."""
        self.open_files.callback(source.close)
        # A raster in a GeoPackage is one table of it, which no table of ours may replace.
        self.staging.protect(file for file in source.files if not file.lower().endswith(".gpkg"))
        return source
