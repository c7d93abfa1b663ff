"""How soon the spectra panel answers a click on a cube, in a real window."""

import json
import os
import time
from pathlib import Path

import numpy as np

LAYOUTS = {
    "Strips, by band": ["INTERLEAVE=BAND"],
    "Tiles, by band": ["INTERLEAVE=BAND", "TILED=YES"],
    "Compressed tiles, by pixel": ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1"],
}
CLICKS = 20


def clicks(run, _):
    from large import emit_sized_cube
    from printing import table
    from qgis_profile import Profile
    from started import ROOT

    for k, options in enumerate(LAYOUTS.values()):
        emit_sized_cube(run.folder / f"cube{k}.tif", options)
    profile = Profile(run.folder / "profile")
    done = profile.in_window(Path(__file__), PYTHONPATH=str(ROOT / "resources/build"))
    if done.returncode:
        raise RuntimeError(done.stderr)
    rows = json.loads((profile.folder / "times.json").read_text())
    columns = ["First click (s)", "Median", "Slowest", "With its minerals", "Longest freeze"]
    table(["1242 x 1280 x 285", *columns], rows)


def in_window():
    from clicking import click, menu, panel, settle, wait_for
    from qgis.core import QgsProject
    from qgis.PyQt.QtCore import QTimer
    from qgis.utils import iface

    rows, random, beats, heart = [], np.random.default_rng(0), [], QTimer()
    heart.timeout.connect(lambda: beats.append(time.perf_counter()))
    heart.start(5)
    menu()["Spectra Panel"].trigger()
    for k, name in enumerate(LAYOUTS):
        QgsProject.instance().clear()
        box = iface.addRasterLayer(os.path.abspath(f"../cube{k}.tif")).extent()
        settle(1)
        corners, times = ([box.xMinimum(), box.yMinimum()], [box.xMaximum(), box.yMaximum()]), []
        beats.clear()
        for point in np.mean(corners, axis=0) + np.diff(corners, axis=0) * random.uniform(
            -0.45, 0.45, (CLICKS + 1, 2)
        ):
            before, start = panel().plot.curves, time.perf_counter()
            click(*point)
            wait_for(lambda before=before: panel().plot.curves is not before)
            panel().plot.repaint()
            drawn = time.perf_counter() - start
            wait_for(lambda: "Minerals" in panel().notes.text())
            times.append([drawn, time.perf_counter() - start])
        drawn, named = np.array(times).T
        later = [np.median(drawn[1:]), drawn[1:].max(), np.median(named[1:])]
        rows.append([name, drawn[0], *later, np.diff(beats).max()])
    Path("times.json").write_text(json.dumps(rows))


PARTS = (clicks,)

if __name__ == "__main__":
    import clicking

    clicking.start(in_window)
