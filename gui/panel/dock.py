"""The panel's dock. It is empty until it is first shown, so that QGIS starts without numpy."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.gui import QgisInterface, QgsDockWidget

from ...algorithms.gis.translation import tr

if TYPE_CHECKING:
    from .panel import Panel


class SpectraDock(QgsDockWidget):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__(tr("LithoMix Spectra"), iface.mainWindow())
        self.setObjectName("LithoMixSpectra")
        self._iface = iface
        self.panel: Panel | None = None
        self.openedStateChanged.connect(self._opened)

    def _opened(self, opened: bool) -> None:
        if opened and self.panel is None:
            from .panel import Panel

            self.panel = Panel(self._iface)
            self.setWidget(self.panel)
        if self.panel is not None:
            self.panel.set_picking(opened)

    def shut_down(self) -> None:
        self.openedStateChanged.disconnect(self._opened)
        if self.panel is not None:
            self.panel.shut_down()
