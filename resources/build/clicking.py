"""Driving the QGIS window from a script that runs inside it."""

from __future__ import annotations

import faulthandler
import os
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any

from qgis.core import QgsApplication, QgsPointXY, QgsProject
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QTextEdit
from qgis.utils import iface

# The longest waits: for an answer to a click, for a tool, and for the whole script.
_A_CLICK_S, A_RUN_S, _ALL_S = 20, 150, 480
uncaught: list[str] = []


def wait_for(condition: Callable[[], object], seconds: float = _A_CLICK_S) -> None:
    end = time.monotonic() + seconds
    while not condition():
        if uncaught or time.monotonic() > end:
            raise TimeoutError("".join(uncaught) or "It did not happen.")
        QTest.qWait(2)


def settle(seconds: float = 0.3) -> None:
    QTest.qWait(int(1000 * seconds))
    wait_for(lambda: not QgsApplication.taskManager().countActiveTasks(), A_RUN_S)
    wait_for(lambda: not iface.mapCanvas().isDrawing())
    QTest.qWait(50)


def menu() -> dict[str, Any]:
    """The actions of Raster > LithoMix, by their text."""
    own = (action.menu() for action in iface.rasterMenu().actions() if action.text() == "LithoMix")
    return {action.text(): action for found in own for action in found.actions() if action.text()}


def panel() -> Any:
    return iface.mainWindow().findChild(QDockWidget, "LithoMixSpectra").widget()


def layer(name: str) -> Any:
    (found,) = QgsProject.instance().mapLayersByName(name)
    return found


def on_screen(x: float, y: float) -> QPoint:
    at = iface.mapCanvas().getCoordinateTransform().transform(QgsPointXY(x, y))
    return QPoint(round(at.x()), round(at.y()))


def click(x: float, y: float) -> None:
    """On the canvas, at a point in its CRS."""
    left, plain = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    QTest.mouseClick(iface.mapCanvas().viewport(), left, plain, on_screen(x, y))


def open_dialog() -> Any:
    shown = (one for one in QApplication.topLevelWidgets() if one.isVisible())
    (dialog,) = (one for one in shown if isinstance(one, QgsProcessingAlgorithmDialogBase))
    return dialog


def run_dialog(dialog: Any) -> dict[str, Any]:
    """Presses Run, and closes it."""
    dialog.runButton().click()
    wait_for(lambda: dialog.runButton().isEnabled(), A_RUN_S)
    settle()
    results = dict(dialog.results())
    if not results:
        log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
        raise RuntimeError(f"{dialog.windowTitle()} failed: {log}")
    dialog.close()
    return results


def start(main: Callable[[], None]) -> None:
    """Once QGIS is up. It then exits, with 1 if the script or anything that it set off failed."""

    def guarded() -> None:
        sys.excepthook = lambda *fault: uncaught.extend(traceback.format_exception(*fault))
        try:
            iface.mainWindow().resize(1360, 860)
            settle()
            main()
        except Exception:
            uncaught.append(traceback.format_exc())
        os.write(2, "".join(uncaught).encode())
        os._exit(int(bool(uncaught)))

    # A question in a modal box would otherwise wait for ever.
    faulthandler.dump_traceback_later(_ALL_S, exit=True, file=2)
    QTimer.singleShot(0, guarded)
