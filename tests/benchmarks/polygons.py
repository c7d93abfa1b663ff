"""Polygon map on a whole scene, beside GDAL's sieve and polygonize, which do not smooth."""

import sys

import large
import numpy as np
import rasters
from osgeo import ogr
from printing import table
from qgis_profile import Profile
from scipy import ndimage

GDAL = """
import sys
from osgeo import gdal, ogr
source = gdal.Open(sys.argv[1])
sieved = gdal.GetDriverByName("GTiff").CreateCopy(sys.argv[2] + ".tif", source)
gdal.SieveFilter(source.GetRasterBand(1), None, sieved.GetRasterBand(1), int(sys.argv[3]))
store = ogr.GetDriverByName("GPKG").CreateDataSource(sys.argv[2])
layer = store.CreateLayer("units")
layer.CreateField(ogr.FieldDefn("unit", ogr.OFTInteger))
layer.StartTransaction()
gdal.Polygonize(sieved.GetRasterBand(1), None, layer, 0)
layer.CommitTransaction()
"""


def speckled_scene(folder):
    """Synthetic: twelve units in bodies of every size, with a tenth of the pixels wrong."""
    random, side = np.random.default_rng(0), large.SCENE_SIDE // 6
    noise = random.standard_normal((12, side, side), np.float32)
    fields = sum(w * ndimage.gaussian_filter(noise, (0, w, w), mode="wrap") for w in (4, 30))
    classes = np.tile((fields.argmax(axis=0) + 1).astype(np.uint8), (6, 6))
    wrong = random.integers(0, 10, classes.shape, np.uint8) == 0
    classes[wrong] = random.integers(1, 13, wrong.sum(), np.uint8)
    return rasters.write(folder / "classes.tif", classes)


def whole_scene(run, _):
    classes, profile = speckled_scene(run.folder), Profile(run.folder / "profile")
    ours, theirs = run.folder / "map.gpkg", run.folder / "gdal.gpkg"

    def row(hectares, **more):
        command = profile.command(
            "polygonmap", INPUT=classes, MIN_AREA=hectares, OUTPUT=ours, **more
        )
        seconds, peak = large.measured(command, profile.environment, remove=[ours])
        rival = [sys.executable, "-c", GDAL, classes, theirs, round(hectares / 0.09)]
        gdal_seconds, gdal_peak = large.measured(rival, remove=[theirs])
        store = ogr.Open(str(ours))
        figures = [store.GetLayer(0).GetFeatureCount(), seconds, peak, gdal_seconds, gdal_peak]
        return [f"{hectares} ha", *map(round, figures)]

    columns = ["Least area", "Polygons", "Seconds", "Peak (MB)", "GDAL, seconds", "GDAL, MB"]
    extras = {"CONTACTS": run.folder / "contacts.gpkg", "SHEET": run.folder / "sheet.pdf"}
    table(columns, (row(hectares, **more) for hectares, more in ((100, extras), (1, {}))))


PARTS = (whole_scene,)
