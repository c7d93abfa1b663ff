"""Maps as users bring them keep every unit."""

import json

import numpy as np
import pytest
import rasters
import vectors
from osgeo import gdal, ogr
from qgis.core import QgsProcessingException

LEVELS = [0.1, 0.2, 0.3]
STRIPES = [vectors.box(10 * k, 0, 10, 30) for k in range(3)]


@pytest.fixture
def means(run, tmp_path):
    """Each unit's first band and pixel count, on an image of three stripes."""
    noise = np.random.default_rng(0).normal(0, 0.001, (2, 30, 30))
    image = rasters.write(tmp_path / "image.tif", np.repeat(LEVELS, 10) + noise)

    def means(units, field="unit"):
        made = run("endmembersfrompolygons", INPUT=image, UNITS=str(units), FIELD=field, INSET=0)
        rows = vectors.rows(made["OUTPUT"])
        return {row["name"]: (round(vectors.profile(row)[1, 0], 2), row["pixels"]) for row in rows}

    return means


@pytest.mark.parametrize(
    ("encoding", "names", "language_byte"),
    [
        ("CP1251", ["Гранит", "Гнейсы", "Базальт"], 0),
        ("CP1251", ["Гранит", "Гнейсы", "Базальт"], 0x57),
        ("CP866", ["Гранит", "Гнейсы", "Базальт"], 0),
        ("CP949", ["화강암", "현무암", "석회암"], 0),
        ("CP936", ["花岗岩", "玄武岩", "石灰岩"], 0),
        ("CP1252", ["Grès", "Grés", "Marne"], 0),
        ("UTF-8", ["Гранит", "Grès", "화강암"], 0x57),
    ],
)
def test_a_shapefile_without_its_cpg(means, tmp_path, encoding, names, language_byte):
    source, shapes = (
        vectors.write_map(tmp_path / "m.gpkg", [*zip(names, STRIPES)]),
        tmp_path / "m.shp",
    )
    gdal.VectorTranslate(str(shapes), source, layerCreationOptions=[f"ENCODING={encoding}"])
    shapes.with_suffix(".cpg").unlink()
    table = bytearray(shapes.with_suffix(".dbf").read_bytes())
    table[29] = language_byte
    shapes.with_suffix(".dbf").write_bytes(table)
    assert means(shapes) == {name: (level, 300) for name, level in zip(names, LEVELS)}


def in_degrees(wkt):
    shape = ogr.CreateGeometryFromWkt(wkt)
    shape.AssignSpatialReference(rasters.reference(rasters.UTM))
    shape.TransformTo(rasters.reference(4326))
    return shape


FAULT = "LINESTRING (500000 4000000, 500900 3999100)"


@pytest.mark.parametrize("folders", [{"Igneous": [0, 1], "Cover": [2]}, {"All": [3, 0, 1, 2]}])
def test_every_folder_of_a_kml_file(means, tmp_path, folders):
    marks = [
        f"<Placemark><name>{name}</name>{in_degrees(wkt).ExportToKML()}</Placemark>"
        for name, wkt in zip("ABCF", [*STRIPES, FAULT])
    ]
    body = "".join(
        f"<Folder><name>{name}</name>{''.join(marks[k] for k in members)}</Folder>"
        for name, members in folders.items()
    )
    path = tmp_path / "map.kml"
    path.write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'
    )
    assert means(path, "Name") == {name: (level, 300) for name, level in zip("ABC", LEVELS)}
    assert set(means(path, "folder")) == set(folders)


def test_one_folder_that_is_chosen_by_name(run, means, tmp_path):
    source = vectors.write_map(tmp_path / "m.gpkg", [("A", STRIPES[0])])
    gdal.VectorTranslate(
        source,
        vectors.write_map(tmp_path / "n.gpkg", [("B", STRIPES[1])]),
        accessMode="update",
        layerName="south",
    )
    gdal.VectorTranslate(
        str(tmp_path / "m.kml"), source, datasetCreationOptions=["NameField=unit"], format="KML"
    )
    assert set(means(f"{tmp_path}/m.kml|layername=south", "Name")) == {"B"}
    assert "only one was read" in run.warnings


def test_a_line_before_the_polygons_of_a_geojson_file(means, tmp_path):
    features = [
        {
            "type": "Feature",
            "properties": {"unit": name},
            "geometry": json.loads(shape.ExportToJson()),
        }
        for name, shape in zip("FABC", map(in_degrees, [FAULT, *STRIPES]))
    ]
    (tmp_path / "m.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    assert set(means(tmp_path / "m.geojson")) == set("ABC")


def test_other_layers_of_a_geopackage_are_named(run, means, tmp_path):
    path = vectors.write_map(tmp_path / "m.gpkg", [("A", STRIPES[0])])
    more = vectors.write_map(tmp_path / "n.gpkg", [("B", STRIPES[1])])
    gdal.VectorTranslate(path, more, accessMode="update", layerName="south")
    assert set(means(path)) == {"A"} and "layername=south" in run.warnings
    assert set(means(f"{path}|layername=south")) == {"B"} and not run.warnings


@pytest.mark.parametrize("order", [1, -1])
def test_a_small_unit_drawn_over_large_ones_keeps_its_pixels(means, tmp_path, order):
    hosts = [("North", vectors.box(0, 0, 30, 15)), ("South", vectors.box(0, 15, 30, 15))]
    shapes = [*hosts, ("Dyke", vectors.box(12, 5, 4, 20)), ("Vein", vectors.box(13, 6, 2, 4))]
    found = means(vectors.write_map(tmp_path / "m.gpkg", shapes[::order]))
    counts = {name: pixels for name, (_, pixels) in found.items()}
    assert counts == {"North": 410, "South": 410, "Dyke": 72, "Vein": 8}


def test_a_plain_overlap_counts_for_neither_and_is_named(run, means, tmp_path):
    shapes = [("A", vectors.box(0, 0, 20, 30)), ("B", vectors.box(8, 0, 22, 30))]
    found = means(vectors.write_map(tmp_path / "m.gpkg", shapes))
    assert (found["A"][1], found["B"][1]) == (240, 300) and "count for neither" in run.warnings


def test_a_raster_as_the_map(means, tmp_path):
    path = rasters.write(tmp_path / "geology.tif", np.ones((30, 30), np.uint8))
    with pytest.raises(QgsProcessingException, match=r"is a raster.*Polygon map"):
        means(path)
