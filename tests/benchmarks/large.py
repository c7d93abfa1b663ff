"""Large synthetic inputs, and timing a whole process."""

import re
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import rasters
from osgeo import gdal

WIDTH, HEIGHT = 2939, 2319
SCENE_SIDE = 7800


def stack_21(run, width=WIDTH, height=HEIGHT):
    """The sample's DN, enlarged and with fresh noise, as UInt16. Also its map and endmembers."""
    sample = run("sampledata", SIZE=735)
    small = run(
        "stack",
        INPUT=[
            run("calibrate", INPUT=sample[key], LEVEL=2, THERMAL=4)["OUTPUT"]
            for key in ("ASTER", "LANDSAT")
        ],
    )["OUTPUT"]
    values, source, path = (
        rasters.read(small),
        gdal.Open(small),
        str(run.folder / f"stack_{width}.tif"),
    )
    target = gdal.GetDriverByName("GTiff").Create(path, width, height, len(values), gdal.GDT_UInt16)
    west, _, _, north, _, _ = source.GetGeoTransform()
    target.SetGeoTransform((west, 735 * 30 / width, 0, north, 0, -735 * 30 / width))
    target.SetProjection(source.GetProjection())
    for k, name in enumerate(rasters.names(small)):
        target.GetRasterBand(k + 1).SetDescription(name)
    random, columns = np.random.default_rng(0), np.arange(width) * 735 // width
    for top in range(0, height, 256):
        rows = (
            np.arange(top, min(top + 256, height)) * 735 // width + 735 - height * 735 // width - 1
        ).clip(0)
        block = values[:, rows[:, None], columns].astype(np.int16)
        target.WriteArray(
            (block + random.integers(-1, 2, block.shape, np.int16)).clip(1).astype(np.uint16),
            0,
            top,
        )
        target.FlushCache()
    skipped = (735 - height * 735 // width - 1) * 30
    target.SetGeoTransform((west, 735 * 30 / width, 0, north - skipped, 0, -735 * 30 / width))
    target = None
    endmembers = run("endmembersfrompolygons", INPUT=path, UNITS=sample["GEOLOGY"], FIELD="unit")[
        "OUTPUT"
    ]
    return path, sample["GEOLOGY"], endmembers


def landsat_scene(run):
    """A full-sized ETM+ product of the sample repeated: its MTL, band files and DEM."""
    sample, folder = run("sampledata", SIZE=390), run.folder / "scene"
    folder.mkdir()
    files = []
    for path in [*sorted(Path(sample["LANDSAT"]).parent.glob("*.TIF")), Path(sample["DEM"])]:
        values = np.tile(rasters.read(path)[0], (SCENE_SIDE // 390,) * 2)
        files.append(
            rasters.write(folder / path.name, values, transform=rasters.transform(path), epsg=32646)
        )
    return shutil.copy(sample["LANDSAT"], folder), files[:-1], files[-1]


def measured(command, environment=None, repeats=1, remove=()):
    """The least wall time in seconds, and the peak memory in MB."""
    times, peaks = [], []
    for _ in range(repeats):
        for path in remove:
            Path(path).unlink(missing_ok=True)
        start = time.perf_counter()
        done = subprocess.run(
            ["/usr/bin/time", "-f", "peak=%M", *map(str, command)],
            env=environment,
            capture_output=True,
            text=True,
            check=False,
        )
        times.append(time.perf_counter() - start)
        if done.returncode:
            raise RuntimeError(done.stderr)
        peaks.append(int(re.search(r"peak=(\d+)", done.stderr)[1]) * 1024 / 1e6)
    return min(times), max(peaks)
