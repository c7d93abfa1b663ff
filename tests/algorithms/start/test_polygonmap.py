import numpy as np
import pytest
import rasters
import vectors
from osgeo import ogr
from qgis.core import QgsProcessingException


@pytest.fixture
def halves(tmp_path):
    """Class 10 in the west and 20 in the east, with a speck of 30."""
    classes = np.repeat([[10] * 30 + [20] * 20], 40, axis=0).astype(np.uint8)
    classes[5, 5] = 30
    return classes


@pytest.mark.parametrize("down", [-30, 30])
def test_polygons_and_their_contact_lie_where_the_pixels_do(run, tmp_path, halves, down):
    transform = (rasters.WEST, 30, 0, rasters.NORTH, 0, down)
    path = rasters.write(tmp_path / "classes.tif", halves, transform=transform)
    made = run("polygonmap", INPUT=path, CONTACTS=True)
    units = {row["unit"]: row for row in vectors.rows(made["OUTPUT"])}
    assert {name: row["area_km2"] for name, row in units.items()} == pytest.approx(
        {"Class 10": 30 * 40 * 0.0009, "Class 20": 20 * 40 * 0.0009}
    )
    assert "no polygon: Class 30" in run.warnings
    (contact,) = vectors.rows(made["CONTACTS"])
    assert contact["length_km"] == pytest.approx(1.2)
    (x, start), *_, (_, end) = contact["shape"].GetPoints()
    assert x == rasters.WEST + 900
    left = ogr.CreateGeometryFromWkt(f"POINT ({x - np.sign(end - start)} {(start + end) / 2})")
    assert units[contact["unit_left"]]["shape"].Contains(left)


def test_areas_follow_the_latitude(run, tmp_path):
    classes = np.repeat([[1], [2]], 50, axis=0).repeat(10, axis=1).astype(np.uint8)
    path = rasters.write(tmp_path / "c.tif", classes, size=0.1, origin=(10, 65), epsg=4326)
    for row in vectors.rows(run("polygonmap", INPUT=path)["OUTPUT"]):
        assert row["area_km2"] * 1e6 == pytest.approx(vectors.true_area(row["shape"]), rel=2e-4)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.full((2, 9, 9), 1, np.uint8), "has 2 bands"),
        (np.full((9, 9), 0.5), "whole numbers"),
        (np.arange(2500, dtype=np.int16).reshape(50, 50), "different values"),
        (np.zeros((9, 9), np.uint8), "no unit as large"),
    ],
)
def test_what_is_no_class_raster_is_refused(run, tmp_path, values, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("polygonmap", INPUT=rasters.write(tmp_path / "c.tif", values))
