"""Where the manual's pages are."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from qgis.core import QgsProcessingUtils

from ...core import RESOURCES


def page_url(name: str) -> str:
    return (_folder() / f"{name}.html").as_uri()


@cache
def _folder() -> Path:
    """The ZIP holds them. A plain checkout has only their sources, and makes them when asked."""
    shipped = RESOURCES.parent / "manual"
    if shipped.is_dir():
        return shipped
    from .manual import pages

    folder = Path(QgsProcessingUtils.tempFolder(), "lithomix-manual")
    folder.mkdir(exist_ok=True)
    for name, page in pages(RESOURCES.parent, RESOURCES.parent.as_uri()).items():
        (folder / name).write_text(page, encoding="utf-8")
    return folder
