"""Class names and colours, wherever a format keeps them, and what Accuracy makes of them."""

import numpy as np
import pytest
import rasters
import vectors
from lithomix.algorithms.gis.rasters.source import Role, Source
from osgeo import gdal, ogr
from qgis.core import QgsPalettedRasterRenderer, QgsProcessingException, QgsRasterLayer
from qgis.PyQt.QtGui import QColor

CLASSES = {0: ("Marl", "#ff0000"), 1: ("Гранит", "#00ff00"), 2: ("Basalt flow", "#0000ff")}
NAMES = [name for name, _ in CLASSES.values()]
RGB = [tuple(bytes.fromhex(color[1:])) for _, color in CLASSES.values()]


def stripes(path, values=(0, 1, 2), **settings):
    return rasters.write(path, np.tile(np.repeat(np.uint8(values), 10), (10, 1)), **settings)


@pytest.fixture
def units(tmp_path):
    shapes = [(name, vectors.box(10 * k, 0, 10, 10)) for k, name in enumerate(NAMES)]
    return {"UNITS": vectors.write_map(tmp_path / "map.gpkg", shapes), "FIELD": "unit"}


def categories(folder):
    dataset = gdal.Open(stripes(folder / "c.tif"), gdal.GA_Update)
    dataset.GetMetadata()  # or GDAL 3.6 forgets the names
    table = gdal.ColorTable()
    for value, color in enumerate(RGB):
        table.SetColorEntry(value, color)
    dataset.GetRasterBand(1).SetCategoryNames(NAMES)
    dataset.GetRasterBand(1).SetColorTable(table)
    return folder / "c.tif"


def attribute_table(folder, name="c.tif", driver="GTiff"):
    dataset = gdal.Open(stripes(folder / name, driver=driver), gdal.GA_Update)
    table = gdal.RasterAttributeTable()
    table.CreateColumn("Class_Names", gdal.GFT_String, gdal.GFU_Name)
    for heading, usage in (
        ("Red", gdal.GFU_Red),
        ("Green", gdal.GFU_Green),
        ("Blue", gdal.GFU_Blue),
    ):
        table.CreateColumn(heading, gdal.GFT_Integer, usage)
    for row, (title, color) in enumerate(zip(NAMES, RGB)):
        table.SetValueAsString(row, 0, title)
        for column, level in enumerate(color, 1):
            table.SetValueAsInt(row, column, level)
    dataset.GetRasterBand(1).SetDefaultRAT(table)
    return folder / name


def erdas(folder):
    return attribute_table(folder, "c.img", "HFA")


def envi(folder):
    stripes(folder / "c.dat", driver="ENVI")
    header = (folder / "c.hdr").read_text().replace("ENVI Standard", "ENVI Classification")
    lookup = ", ".join(str(level) for color in RGB for level in color)
    more = f"classes = 3\nclass lookup = {{{lookup}}}\nclass names = {{{', '.join(NAMES)}}}\n"
    (folder / "c.hdr").write_text(header + more, encoding="utf-8")
    return folder / "c.dat"


def styled_layer(folder):
    layer = QgsRasterLayer(stripes(folder / "c.tif"))
    classes = [QgsPalettedRasterRenderer.Class(v, QColor(c), n) for v, (n, c) in CLASSES.items()]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
    return layer


def qml(folder):
    styled_layer(folder).saveNamedStyle(str(folder / "c.qml"))
    return folder / "c.tif"


def sld(folder):
    styled_layer(folder).saveSldStyle(str(folder / "c.sld"))
    return folder / "c.tif"


def color_file(folder):
    layer = styled_layer(folder)
    text = QgsPalettedRasterRenderer.classDataToString(layer.renderer().classes())
    (folder / "c.clr").write_text(text, encoding="utf-8")
    return folder / "c.tif"


def arcgis(folder):
    store = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(str(folder / "c.tif.vat.dbf"))
    layer = store.CreateLayer("c.tif.vat", geom_type=ogr.wkbNone, options=["ENCODING=UTF-8"])
    for heading in ("Value", "Count", "Red", "Green", "Blue", "Age", "Gestein"):
        kind = ogr.OFTString if heading in ("Age", "Gestein") else ogr.OFTInteger
        layer.CreateField(ogr.FieldDefn(heading, kind))
    for value in CLASSES:
        feature = ogr.Feature(layer.GetLayerDefn())
        for k, cell in enumerate([value, 100, *RGB[value], "Triassic", NAMES[value]]):
            feature.SetField(k, cell)
        layer.CreateFeature(feature)
    return stripes(folder / "c.tif")


def earth_engine(folder):
    tags = {"class_names": ",".join(NAMES), "class_values": "0,1,2"}
    tags["class_palette"] = "FF0000,00FF00,0000FF"
    return stripes(folder / "c.tif", tags={f"rock_{key}": text for key, text in tags.items()})


@pytest.mark.parametrize(
    "make", [categories, attribute_table, erdas, envi, qml, sld, color_file, arcgis, earth_engine]
)
def test_names_and_colours_wherever_they_are_kept(run, tmp_path, units, make):
    path = str(make(tmp_path))
    legend = Source(path, Role.PLAIN).legend(NAMES)
    assert {value: (legend.names[value], legend.colors[value]) for value in CLASSES} == CLASSES
    assert run("accuracy", INPUT=path, **units)["OVERALL"] == 1
    assert "of 300 pixels" in run.log and not run.warnings


def test_labels_that_only_the_layer_has(run, tmp_path, units):
    assert run("accuracy", INPUT=styled_layer(tmp_path), **units)["OVERALL"] == 1


def test_unnamed_classes_from_zero_are_not_guessed(run, tmp_path, units):
    with pytest.raises(QgsProcessingException, match="0 could mean unclassified"):
        run("accuracy", INPUT=stripes(tmp_path / "c.tif"), **units)


@pytest.mark.parametrize("nodata", [None, 0])
def test_unclassified_pixels_are_counted(run, tmp_path, units, nodata):
    values = np.tile(np.repeat(np.uint8([2, 3, 1]), 10), (10, 1))
    values[4:] = 0
    made = run("accuracy", INPUT=rasters.write(tmp_path / "c.tif", values, nodata=nodata), **units)
    assert made["OVERALL"] == 1
    assert "180 of the 300" in run.warnings and "40.0%" in run.warnings
