"""PRISMA: one .he5 file, with a cube for each of two detectors."""

from __future__ import annotations

import posixpath
import re
from contextlib import closing

from .....core.errors import InputError
from .....core.products.prisma import DETECTORS, read_prisma
from .....core.products.spectrometer import wrong_level
from ...gdal_errors import gdal_failures
from ...rasters.cubes.container import Container
from ...rasters.grid import Grid, epsg_wkt
from ..delivery import Delivery, Product
from .choosing import files_of_scene, without_empty_bands

_CUBE = "HDFEOS/SWATHS/PRS_L2D_HCO/Data_Fields/{}_Cube"
_WANTED = "Level 2D (PRS_L2D_STD)"


def find_prisma(delivery: Delivery) -> Product | None:
    named = [
        file
        for file in delivery.files
        if file.lower().endswith(".he5")
        and (file == delivery.chosen or posixpath.basename(file).upper().startswith("PRS_"))
    ]
    # Level 1 is often downloaded beside Level 2D.
    mapped = [file for file in named if "_L2D_" in posixpath.basename(file).upper()]
    named = named if delivery.chosen else mapped or named
    files = files_of_scene(delivery, {file: file for file in named})
    if not files:
        return None
    with closing(Container(files[0], "HDF5")) as container:
        cubes = {own: _CUBE.format(own.upper()) for own in DETECTORS}
        cubes = {own: name for own, name in cubes.items() if name in container.arrays}
        if not cubes:
            level = re.search(r"PRS_(L(?:0|1|2[BC]))_", " ".join([*container.arrays, files[0]]))
            if level is None:
                return None
            raise wrong_level("PRISMA", level[1], _WANTED)
        sources = {own: delivery.open(container.layer(name)) for own, name in cubes.items()}
    counts = {own: len(source.bands) for own, source in sources.items()}
    scene, places, transform, epsg = read_prisma(container.attributes, counts)
    unknown = f"The PRISMA file's CRS, EPSG:{epsg}, is not known. Download it again."
    with gdal_failures(unknown):
        crs = epsg_wkt(epsg)
    if not crs:
        raise InputError(unknown)
    for source in sources.values():
        source.place(Grid(transform, 0, 0, crs))
    layers = {code: (sources[detector], index) for code, (detector, index) in places.items()}
    return without_empty_bands(Product(scene, layers))
