"""Loads the checkout under the name lithomix, whatever its folder is called."""

import importlib.util
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
spec = importlib.util.spec_from_file_location(
    "lithomix", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
)
sys.modules["lithomix"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["lithomix"])


@pytest.fixture(scope="session")
def data():
    """The folder of real files. Tests never write into it."""
    folder = Path(os.environ.get("LITHOMIX_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "scenes").is_dir():
        pytest.skip("no real test data: set LITHOMIX_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def plugin(qgis_app):
    loaded = sys.modules["lithomix"].classFactory(None)
    loaded.initGui()
    yield loaded
    loaded.unload()


@pytest.fixture
def run(plugin, tmp_path):
    """Runs a tool. An output given as True goes to a new file in the test's folder."""
    from running import Runner

    return Runner(tmp_path)


@pytest.fixture(scope="session")
def sample(plugin, tmp_path_factory):
    """The synthetic sample, with both products calibrated and stacked."""
    from running import Runner

    run = Runner(tmp_path_factory.mktemp("sample"))
    files = run("sampledata", SIZE=240)
    aster, landsat = (run("calibrate", INPUT=files[key])["OUTPUT"] for key in ("ASTER", "LANDSAT"))
    stack = run("stack", INPUT=[aster, landsat])["OUTPUT"]
    return {**files, "aster": aster, "landsat": landsat, "stack": stack}
