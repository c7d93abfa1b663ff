"""Walks through the tutorial in a real QGIS window, from the ZIP, and saves its pictures.

Run: make screenshots
"""

from __future__ import annotations

import os
import subprocess
import time
import traceback
from pathlib import Path
from typing import Any

import processing
import pyplugin_installer
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsFilterLineEdit, QgsLayerTreeView
from qgis.PyQt.QtCore import QPoint, QTimer
from qgis.PyQt.QtGui import QPainter
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar, QTreeView
from qgis.utils import iface

ROOT, FOLDER = Path(os.environ["LITHOMIX_ROOT"]), Path(os.environ["QGIS_CUSTOM_CONFIG_PATH"])
PICTURES = ROOT / "docs" / "pictures"


def wait(seconds: float = 1.0) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end or QgsApplication.taskManager().countActiveTasks():
        QgsApplication.processEvents()
        time.sleep(0.01)


def save(picture: Any, name: str) -> None:
    picture.save(str(PICTURES / f"{name}.png"), "PNG", 0)


def through_dialog(tool: str, picture: str = "", **values: Any) -> dict[str, Any]:
    dialog = processing.createAlgorithmDialog(f"lithomix:{tool}", values)
    dialog.resize(940, 700)
    dialog.show()
    wait()
    if picture:
        save(dialog.grab(), picture)
    dialog.runButton().click()
    wait()
    results: dict[str, Any] = dialog.results()
    if not results:
        raise RuntimeError(f"{tool} failed in its dialog.")
    dialog.close()
    return results


def show_panels(window: Any) -> None:
    for panel in [*window.findChildren(QDockWidget), *window.findChildren(QToolBar)]:
        panel.setVisible(panel.objectName() in ("Layers", "ProcessingToolbox", "mMapNavToolBar"))


def tidy_window() -> Any:
    window = iface.mainWindow()
    show_panels(window)
    window.resize(1280, 780)
    toolbox = window.findChild(QDockWidget, "ProcessingToolbox")
    toolbox.findChild(QgsFilterLineEdit).setText("lithomix")
    tree = toolbox.findChild(QTreeView)
    tree.setRootIndex(tree.model().index(tree.model().rowCount() - 1, 0))
    window.resizeDocks([window.findChild(QDockWidget, "Layers"), toolbox], [280, 290], 1)
    return window


def show_only(*names: str) -> None:
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        node.setItemVisibilityChecked(node.name() in names)
        node.setExpanded(node.name() in names)
    iface.messageBar().clearWidgets()
    iface.mapCanvas().zoomToFullExtent()
    wait(2)


def with_styles_menu(window: Any, tree: QgsLayerTreeView) -> Any:
    picture, menu = window.grab(), tree.menuProvider().createContextMenu()
    styles = next(action for action in menu.actions() if action.text() == "Styles")
    menu.setActiveAction(styles)
    menu.adjustSize()
    corner, painter = QPoint(130, 60), QPainter(picture)
    painter.drawPixmap(corner, menu.grab())
    painter.drawPixmap(corner + menu.actionGeometry(styles).topRight(), styles.menu().grab())
    painter.end()
    return picture


def save_report(path: str) -> None:
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    quiet = ["--disable-gpu", "--disable-background-networking", "--hide-scrollbars"]
    picture = ["--window-size=1000,1000", f"--screenshot={PICTURES / 'report.png'}"]
    command = ["chromium", "--headless", f"--user-data-dir={FOLDER / 'browser'}"]
    subprocess.run([*command, *as_root, *quiet, *picture, path], check=True, capture_output=True)


def tutorial() -> None:
    pyplugin_installer.instance().installFromZipFile(str(next((ROOT / "dist").glob("*.zip"))))
    window, project = tidy_window(), QgsProject.instance()
    sample = through_dialog("sampledata", OUTPUT=str(FOLDER / "sample"))
    images = [
        through_dialog("calibrate", picture, INPUT=sample[key], OUTPUT=str(FOLDER / name))["OUTPUT"]
        for key, name, picture in (("ASTER", "aster.tif", "calibrate"), ("LANDSAT", "etm.tif", ""))
    ]
    geology = project.mapLayersByName("Geological map")[0]
    settings = {"UNITS": geology.id(), "FIELD": "unit", "DISAGREEMENT": "TEMPORARY_OUTPUT"}
    save_report(through_dialog("mapgeology", "mapgeology", INPUT=images, **settings)["REPORT"])
    show_panels(window)
    show_only("Dominant unit", "Disagreement with the map")
    save(window.grab(), "result")
    fractions = project.mapLayersByName("Fractions")[0]
    fractions.styleManager().setCurrentStyle("Biotite granite")
    iface.setActiveLayer(fractions)
    show_only("Fractions")
    save(with_styles_menu(window, iface.layerTreeView()), "fraction")


def main() -> None:
    try:
        tutorial()
    except Exception:
        (FOLDER / "failure.txt").write_text(traceback.format_exc())
        os._exit(1)
    os._exit(0)


QTimer.singleShot(0, main)
