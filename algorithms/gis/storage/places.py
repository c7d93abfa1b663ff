"""Where a layer is kept: a file, and in a GeoPackage also a table."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsDataSourceUri, QgsMapLayer, QgsProviderRegistry

from . import databases


@dataclass(frozen=True)
class Place:
    path: Path
    table: str = ""  # empty where it is the whole file

    @classmethod
    def of_table(cls, target: str) -> Place:
        """From an output as Processing spells it."""
        path, _, table = target.partition("|layername=")
        if target.startswith("ogr:"):
            parts = QgsDataSourceUri(target[4:])
            path, table = parts.database() or target[4:], parts.table()
        whole = cls.of_file(path)
        shared = whole.path.suffix.lower() in databases.ENDINGS
        return cls(whole.path, table or Path(path).stem) if shared else whole

    @classmethod
    def of_file(cls, path: str) -> Place:
        return cls(Path(os.path.realpath(os.path.expanduser(path))))

    @classmethod
    def of_layer(cls, layer: QgsMapLayer) -> Place:
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        path, table = Path(parts.get("path") or ""), parts.get("layerName") or ""
        if not table and layer.providerType() == "ogr" and databases.is_database(path):
            table = databases.first_layer(path, int(parts.get("layerId") or 0))
        return cls(path, table)

    def overlaps(self, other: Place) -> bool:
        apart = self.table and other.table and self.table.casefold() != other.table.casefold()
        return not apart and same_file(self.path, other.path)

    @property
    def source(self) -> str:
        """What QGIS opens it by."""
        return f"{self.path}|layername={self.table}" if self.table else str(self.path)


def same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except (OSError, ValueError):
        return os.path.normcase(one) == os.path.normcase(other)
