"""Making and reading maps and tables with plain OGR, apart from the code under test."""

import csv
import json

import numpy as np
from osgeo import ogr
from rasters import NORTH, UTM, WEST, reference


def box(column, row, columns, rows, size=30.0, origin=(WEST, NORTH)):
    """WKT of a rectangle of pixels."""
    west, north = origin[0] + column * size, origin[1] - row * size
    east, south = west + columns * size, north - rows * size
    return (
        f"POLYGON (({west} {north}, {east} {north}, {east} {south}, {west} {south}, {west} "
        f"{north}))"
    )


def write_map(path, shapes, epsg=UTM, to_epsg=None, kind=ogr.wkbUnknown):
    """From pairs of a value for the field "unit" and WKT."""
    store = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = store.CreateLayer(
        "map",
        reference(to_epsg or epsg) if epsg else None,
        kind or ogr.CreateGeometryFromWkt(shapes[0][1]).GetGeometryType(),
    )
    types = {int: ogr.OFTInteger, float: ogr.OFTReal}
    layer.CreateField(ogr.FieldDefn("unit", types.get(type(shapes[0][0]), ogr.OFTString)))
    layer.StartTransaction()
    for value, wkt in shapes:
        feature = ogr.Feature(layer.GetLayerDefn())
        shape = ogr.CreateGeometryFromWkt(wkt)
        if to_epsg:
            shape.AssignSpatialReference(reference(epsg))
            shape.TransformTo(reference(to_epsg))
        feature.SetGeometry(shape)
        if value is not None:
            feature.SetField("unit", value)
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return str(path)


def rows(path):
    """Each feature's fields, with its geometry under "shape"."""
    store = ogr.Open(str(path))
    return [
        {**f.items(), "shape": f.GetGeometryRef() and f.GetGeometryRef().Clone()}
        for f in store.GetLayer(0)
    ]


def true_area(shape):
    """Square metres of a shape in longitude and latitude, in an equal-area projection."""
    shape = shape.Clone()
    shape.Segmentize(0.01)
    shape.AssignSpatialReference(reference(4326))
    shape.TransformTo(reference(6933))
    return shape.GetArea()


def profile(row):
    own = json.loads(row["profiles"])
    return np.array([own["x"], own["y"]], dtype=float)


def spectra(path):
    """Wavelengths and values by name."""
    return {row["name"]: profile(row) for row in rows(path)}


def write_spectra(path, headings, values, names=None):
    names = names or [f"E{k + 1}" for k in range(len(values))]
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [
                ["name", *headings],
                *([name, *row] for name, row in zip(names, np.asarray(values).tolist())),
            ]
        )
    return str(path)
