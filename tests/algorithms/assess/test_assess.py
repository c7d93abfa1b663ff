import numpy as np
import pytest
import rasters
import vectors
from oracles import bhattacharyya
from osgeo import ogr
from vectors import box

VALUES = np.random.default_rng(0).uniform(1, 2, (3, 40, 40)).astype(np.float32)
W, N = rasters.WEST, rasters.NORTH


def test_fractions_by_polygon_and_by_unit(run, tmp_path):
    shapes = [
        ("a", box(0, 0, 20, 20)),
        ("b", box(5, 5, 4, 4)),
        ("a", box(4, 4, 10, 10)),
        ("c", box(90, 0, 4, 4)),
    ]
    units, fractions = vectors.write_map(tmp_path / "m.gpkg", shapes), VALUES - 1
    path = rasters.write(tmp_path / "f.tif", fractions, names="xyz")
    rows = vectors.rows(
        run("unitfractions", FRACTIONS=path, UNITS=units, THRESHOLD=0.7, REPORT=True)["OUTPUT"]
    )
    assert [row["pixels"] for row in rows] == [400, 16, 100, 0] and rows[3]["mean_x"] is None
    assert rows[1]["mean_y"] == pytest.approx(fractions[1, 5:9, 5:9].mean())
    assert rows[2]["area_z"] == 900 * np.count_nonzero(fractions[2, 4:14, 4:14] > 0.7)
    assert rows[2]["shape"].Equals(ogr.CreateGeometryFromWkt(shapes[2][1]))
    by_unit = vectors.rows(
        run("unitfractions", FRACTIONS=path, UNITS=units, FIELD="unit")["OUTPUT"]
    )
    assert [(row["unit"], row["pixels"]) for row in by_unit] == [("a", 384), ("b", 0), ("c", 0)]


@pytest.mark.parametrize("form", ["fractions", "codes"])
def test_accuracy_matches_units_by_name_or_code(run, tmp_path, form):
    units = vectors.write_map(tmp_path / "m.gpkg", [(7, box(0, 0, 5, 5)), (3, box(5, 0, 5, 5))])
    found = np.repeat([7] * 4 + [3] + [7] * 2 + [3] * 3, 5).reshape(10, 5).T
    values = (
        np.array([found == 7, found == 3], np.float32)
        if form == "fractions"
        else found.astype(np.uint8)
    )
    made = run(
        "accuracy",
        INPUT=rasters.write(tmp_path / "a.tif", values, names="73"),
        UNITS=units,
        FIELD="unit",
        REPORT=True,
    )
    assert (made["OVERALL"], made["BALANCED"], made["KAPPA"]) == pytest.approx((0.7, 0.7, 0.4))
    assert [(row["unit"], row["3"], row["7"]) for row in vectors.rows(made["OUTPUT"])] == [
        ("3", 15, 10),
        ("7", 5, 20),
    ]


def test_separability_beside_a_correction(run, sample, tmp_path):
    origin = rasters.transform(sample["landsat"])[::3]
    shapes = [(name, box(10, row, 60, 40, origin=origin)) for name, row in (("a", 0), ("b", 99))]
    corrected = run("atmosphericcorrect", INPUT=sample["landsat"])["OUTPUT"]
    made = run(
        "separability",
        INPUT=sample["landsat"],
        UNITS=vectors.write_map(tmp_path / "map.gpkg", shapes, 32646),
        FIELD="unit",
        BANDS="1-3",
        COMPARE=[corrected],
        REPORT=True,
        REPORT_TABLE=True,
    )
    first = vectors.rows(made["OUTPUT"])[0]
    image = rasters.read(sample["landsat"])[:3].astype(float)
    pixels = (image[:, row : row + 40, 10:70].reshape(3, -1) for row in (0, 99))
    assert first["bhattacharyya"] == pytest.approx(bhattacharyya(*pixels))
    assert (first["jm_squared"], first["jm_2"]) == pytest.approx(
        (first["jm"] ** 2, first["jm"]), rel=1e-4
    )
    assert {"Best band subsets", "Means and deviations side by side"} <= {
        row["table"] for row in vectors.rows(made["REPORT_TABLE"])
    }
