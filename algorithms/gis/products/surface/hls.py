"""Harmonized Landsat and Sentinel-2: one GeoTIFF for each band, and one of Fmask."""

from __future__ import annotations

import posixpath

import numpy as np

from .....core.errors import InputError
from .....core.products.hls import hls_file, read_hls
from .....core.radiometry.quality import Quality
from ..delivery import RASTER_ENDINGS, Delivery, Product
from .choosing import files_of_scene

_OTHER_LAYERS = ("FMASK", "SAA", "SZA", "VAA", "VZA")


def find_hls(delivery: Delivery) -> Product | None:
    known = {file: own for file in delivery.files if (own := hls_file(posixpath.basename(file)))}
    files = files_of_scene(delivery, {file: own.granule for file, own in known.items()})
    if not files:
        return None
    first = known[files[0]]
    if first.product != "HLS" or first.version == "1":
        raise InputError(
            f"'{posixpath.basename(files[0])}' is not the reflectance of HLS version 2. Download "
            "the scene as HLSL30 or HLSS30, version 2.0."
        )
    rasters = [file for file in files if file.lower().endswith(RASTER_ENDINGS)]
    named = [file for file in rasters if known[file].code or known[file].layer in _OTHER_LAYERS]
    if delivery.chosen in rasters and delivery.chosen not in named:
        return None  # a stack that somebody made of them
    # Bands that were clipped alike end alike, and the originals have the shortest ending.
    endings = [known[file].ending for file in named]
    ending = first.ending if delivery.chosen in named else min(endings, key=len, default="")
    layers = {known[file].layer: file for file in named if known[file].ending == ending}
    sources = {
        known[file].code: delivery.open(file) for file in layers.values() if known[file].code
    }
    if not sources:
        raise InputError(
            f"No band file of '{posixpath.basename(files[0])}' lies beside it. Put B02.tif and the "
            "others in the same folder, under their original names."
        )
    source = next(iter(sources.values()))
    if source.history or len(source.bands) > 1:
        return None
    values = source.glimpse() if source.holds_fractions else np.zeros(1)
    scene = read_hls(first, source.tags, scaled=bool((values % 1 > 0).any()))
    quality = {Quality.FMASK: layers["FMASK"]} if "FMASK" in layers else {}
    return Product(scene, {code: (one, 0) for code, one in sources.items()}, quality)
