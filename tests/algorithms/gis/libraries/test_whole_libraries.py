"""Libraries come through import and export whole."""

import json

import numpy as np
import pytest
import rasters
import vectors
from osgeo import ogr
from qgis.PyQt.QtCore import QJsonDocument

ROCKS = [[0.21, 0.26, 0.31], [0.05, 0.06, 0.07], [0.4, 0.3, 0.45]]


@pytest.mark.parametrize("headings", [[560, 660, 810], ["B2", "B3", "B4"], ["a", "b", "c"]])
def test_a_csv_is_read_whatever_lies_beside_it(run, tmp_path, headings):
    table = vectors.write_spectra(tmp_path / "lib.csv", headings, ROCKS[:2])
    run("exportlibrary", LIBRARY=table, OUTPUT=str(tmp_path / "lib.sli"))
    vectors.write_spectra(table, headings, ROCKS)
    for path, count in ((table, 3), (str(tmp_path / "lib.sli"), 2)):
        found = vectors.spectra(run("importlibrary", INPUT=path)["OUTPUT"])
        assert [own[1].tolist() for own in found.values()] == ROCKS[:count]


def test_envi_keeps_band_names_and_says_which_names_it_changes(run, tmp_path):
    table = vectors.write_spectra(tmp_path / "a.csv", ["B4", "B2", "B3"], ROCKS[:2], ["x, y", "z"])
    exported = run("exportlibrary", LIBRARY=table, OUTPUT=str(tmp_path / "lib.sli"))["OUTPUT"]
    assert "'x, y' to 'x; y'" in run.warnings
    row = vectors.rows(run("importlibrary", INPUT=exported)["OUTPUT"])[0]
    assert json.loads(row["bands"]) == ["B4", "B2", "B3"]


@pytest.mark.skipif(not hasattr(QJsonDocument, "toBinaryData"), reason="only Qt 5 writes it")
@pytest.mark.parametrize("field", ["profiles", "Spektren"])
def test_enmap_box_profiles_in_binary_json(run, tmp_path, field):
    profile = {"x": [0.56, 0.66, 1], "y": [0.21, -2, 0.31], "xUnit": "μm", "bbl": [1, 0, 1]}
    data = bytes(QJsonDocument.fromJson(json.dumps(profile).encode()).toBinaryData())
    store = ogr.GetDriverByName("GPKG").CreateDataSource(str(tmp_path / "lib.gpkg"))
    layer = store.CreateLayer("lib", geom_type=ogr.wkbNone)
    layer.CreateField(ogr.FieldDefn(field, ogr.OFTBinary))
    feature = ogr.Feature(layer.GetLayerDefn())
    feature.SetFieldBinaryFromHexString(field, data.hex())
    layer.CreateFeature(feature)
    del layer, store
    found = vectors.spectra(run("importlibrary", INPUT=str(tmp_path / "lib.gpkg"))["OUTPUT"])
    expected = [[560, 660, 1000], [0.21, np.nan, 0.31]]
    assert np.allclose(found["Spectrum 1"], expected, equal_nan=True)


@pytest.mark.parametrize("constraint", [2, 3, 4])
def test_an_almost_black_endmember_takes_no_pixel(run, tmp_path, constraint):
    rocks = np.random.default_rng(0).uniform(0.05, 0.5, (3, 6))
    truth = np.tile(np.arange(30) // 10, (30, 1))
    values = 0.7 * rocks.T[:, truth] + np.random.default_rng(1).normal(0.002, 0.002, (6, 30, 30))
    table = vectors.write_spectra(tmp_path / "r.csv", list("abcdef"), [*rocks, [1e-6] * 6])
    image = rasters.write(tmp_path / "a.tif", values)
    made = run("unmix", INPUT=image, ENDMEMBERS=table, CONSTRAINT=constraint, DOMINANT=True)
    assert (rasters.read(made["DOMINANT"])[0] == truth + 1).all()
    assert abs(rasters.read(made["OUTPUT"])).max() < 1.1 and "almost black" in run.warnings
