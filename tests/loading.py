"""Loads the checkout under the name lithomix, whatever its folder is called."""

import importlib.util
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
DATA_VARIABLE = "LITHOMIX_TEST_DATA"


def load_package():
    if "lithomix" not in sys.modules:
        spec = importlib.util.spec_from_file_location(
            "lithomix", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
        )
        sys.modules["lithomix"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["lithomix"])
    return sys.modules["lithomix"]


def data_folder():
    """Of the real files, which tests never write into."""
    return Path(os.environ.get(DATA_VARIABLE, ROOT.parent / "shared" / "data")).resolve()
