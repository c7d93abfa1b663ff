"""The checkout loaded as the package lithomix, in a QGIS without a window."""

from __future__ import annotations

import importlib.util
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")


def load_package() -> ModuleType:
    """Under its own name, whatever its folder is called."""
    spec = importlib.util.spec_from_file_location(
        "lithomix", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
    )
    if "lithomix" not in sys.modules and spec is not None and spec.loader is not None:
        sys.modules["lithomix"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["lithomix"])
    return sys.modules["lithomix"]


@contextmanager
def started_qgis() -> Iterator[Any]:
    from qgis.core import QgsApplication

    with tempfile.TemporaryDirectory() as profile:
        application = QgsApplication([], False, profile)
        application.initQgis()
        plugin = load_package().classFactory(None)
        plugin.initProcessing()
        yield plugin
        plugin.unload()
