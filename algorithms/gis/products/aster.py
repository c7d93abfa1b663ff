"""ASTER: an HDF file, a GeoTIFF for each band, or one for each telescope."""

from __future__ import annotations

import os
import posixpath
import re
from collections.abc import Iterator

import numpy as np
from osgeo import gdal

from ....core.errors import InputError
from ....core.formats import aster
from ....core.formats.aster import Facts, Granule
from ....core.registration import fit_affine
from ....core.sensors import sensor_table
from ..rasters.grid import UNREFERENCED, Grid, epsg_wkt, reproject
from ..rasters.source import Source, open_dataset
from .delivery import RASTER_ENDINGS, Delivery, Product, read_tree, several_scenes, stem

_METADATA_ENDINGS = (".xml", ".met", ".json")
_UTM_NORTH, _UTM_SOUTH, _WGS84 = 32600, 32700, 4326
_MOST_MISFIT_PIXELS = 2.0

Layers = dict[str, tuple[Source, int]]


def find_aster(delivery: Delivery, gains: str) -> Product | None:
    granule, files = _own_files(delivery)
    # Where a band was produced twice, the file most like the chosen one comes first and is used.
    files.sort(key=lambda file: -len(os.path.commonprefix([file, delivery.chosen])))
    metadata = [
        f for f in files if f.lower().endswith(_METADATA_ENDINGS) and not f.endswith(".aux.xml")
    ]
    facts = [fact for file in metadata for fact in aster.facts_of_tree(read_tree(file))]
    is_aster = any(key == "SHORTNAME" and value.upper().startswith("AST") for key, value in facts)
    hdfs = [file for file in files if file.lower().endswith(".hdf")]
    if granule is None and not is_aster and not hdfs:
        return None
    layers: Layers = {}
    rasters = [file for file in files if file.lower().endswith(RASTER_ENDINGS)]
    for file in hdfs + rasters if delivery.chosen in hdfs else rasters + hdfs:
        if file in hdfs and layers and file != delivery.chosen and not _reads_hdf():
            continue
        for code, source, index in (_hdf_layers if file in hdfs else _tiff_layers)(delivery, file):
            layers.setdefault(code, (source, index))
            facts += aster.facts_of_tags(source.tags)
    if not layers:
        raise InputError(
            f"No ASTER band was found for '{posixpath.basename(delivery.chosen or files[0])}'. Put "
            "the scene's HDF or GeoTIFF band files in the same folder, under their original names."
        )
    scene = aster.read_aster(facts, granule, list(layers), gains)
    return Product(scene, layers, metadata=(*metadata, *hdfs))


def _own_files(delivery: Delivery) -> tuple[Granule | None, list[str]]:
    granules = {file: aster.granule_of(posixpath.basename(file)) for file in delivery.files}
    distinct = {granule: file for file, granule in granules.items() if granule is not None}
    if not delivery.chosen and len(distinct) > 1:
        raise several_scenes([posixpath.basename(file) for file in distinct.values()])
    granule = granules[delivery.chosen] if delivery.chosen else next(iter(distinct), None)
    if granule is not None:
        return granule, [file for file in delivery.files if granules[file] == granule]
    # Renamed files belong together if they start alike.
    start = _scene_name(delivery.chosen)
    return None, [
        f
        for f in delivery.files
        if granules[f] is None and (not delivery.chosen or _scene_name(f) == start)
    ]


def _scene_name(path: str) -> str:
    name = posixpath.basename(path).lower().split(".")[0]
    return re.sub(
        r"([_\- ]?(vnir|swir|tir))?([_\- ]?(b|band|imagedata)_?\d+[nb]?)?$", "", name, count=1
    )


def _tiff_layers(delivery: Delivery, path: str) -> Iterator[tuple[str, Source, int]]:
    code = aster.band_code(stem(path))
    words = re.split(r"[\W_]", stem(path).upper())
    telescopes = [codes for name, codes in aster.TELESCOPES.items() if name in words]
    skipped = "QA" in words or words[-1] in ("V", "T") or words[-1].endswith("3B")
    if code is None and (skipped or not (telescopes or path == delivery.chosen)):
        return
    source = delivery.open(path)
    if source.history:
        return
    codes = [code] if len(source.bands) == 1 else [aster.band_code(b.name) for b in source.bands]
    # The reader calls the bands of a file without descriptions Band 1, Band 2 and so on.
    if len(codes) > 1 and source.bands[0].name == "Band 1":
        layouts = [*telescopes[:1], tuple(sensor_table()["ASTER"])]
        codes = list(next((own for own in layouts if len(own) == len(codes)), ()))
    yield from ((code, source, index) for index, code in enumerate(codes) if code is not None)


def _reads_hdf() -> bool:
    return gdal.GetDriverByName("HDF4") is not None


def _hdf_layers(delivery: Delivery, path: str) -> Iterator[tuple[str, Source, int]]:
    if not _reads_hdf():
        raise InputError(
            "This QGIS has no HDF4 driver in its GDAL, so it cannot open "
            f"'{posixpath.basename(path)}'. Download the scene as GeoTIFF (version 004) from NASA "
            "Earthdata Search instead."
        )
    container = open_dataset(path)
    for name, description in container.GetSubDatasets():
        code = aster.band_code(description)
        if code is not None:
            source = delivery.open(name)
            source.tags = {**container.GetMetadata(), **source.tags}
            if source.grid.transform == UNREFERENCED:
                source.place(_hdf_grid(source, code, aster.facts_of_tags(source.tags)))
            yield code, source, 0


def _hdf_grid(source: Source, code: str, facts: Facts) -> Grid:
    corner = aster.numbers_in(facts, "UPPERLEFTM")
    zone = aster.numbers_in(facts, "UTMZONENUMBER", f"UTMZONECODE{code}")
    if len(corner) == 2 and zone:
        # Northing, then easting, of the centre of the first pixel.
        north, east = corner
        last = aster.numbers_in(facts, "LOWERRIGHTM")
        size = sensor_table()["ASTER"][code].pixel_size
        if len(last) == 2 and source.grid.width > 1:
            measured = (last[1] - east) / (source.grid.width - 1)
            size = size if abs(measured / size - 1) < 0.1 else measured
        hemisphere = _UTM_SOUTH if zone[0] < 0 < north else _UTM_NORTH
        transform = (east - size / 2, size, 0.0, north + size / 2, 0.0, -size)
        return Grid(transform, 0, 0, epsg_wkt(hemisphere + abs(int(zone[0]))))
    return _from_control_points(source, int(zone[0]) if zone else 0)


def _from_control_points(source: Source, zone: int) -> Grid:
    """A Level-1B swath is a turned UTM grid. GDAL has already made its latitudes geodetic."""
    pixels, points, crs = source.control_points()
    if pixels.shape[1] < 3:
        raise InputError("The HDF file does not say where it lies. Download the scene as GeoTIFF.")
    longitude, latitude = np.median(reproject(points, crs, epsg_wkt(_WGS84)), axis=1)
    number = abs(zone) or int((longitude + 180) // 6) % 60 + 1
    utm = epsg_wkt((_UTM_SOUTH if latitude < 0 else _UTM_NORTH) + number)
    points = reproject(points, crs or epsg_wkt(_WGS84), utm)
    grid = Grid(fit_affine(pixels, points), 0, 0, utm)
    if np.abs(grid.to_pixels(points) - pixels).max() > _MOST_MISFIT_PIXELS:
        raise InputError("The HDF file is not on a UTM grid. Download the scene as AST_L1T.")
    return grid
