"""EnMAP: METADATA.XML, one image of all bands, and one for each kind of cloud."""

from __future__ import annotations

import posixpath
import re

from .....core.errors import InputError
from .....core.products.enmap import check_level, read_enmap
from .....core.radiometry.quality import Quality
from ...files import read_tree
from ..delivery import RASTER_ENDINGS, Delivery, Product
from .choosing import files_of_scene, without_empty_bands

_NAME = re.compile(r"(?i)(.*?)[-_]?(METADATA|SPECTRAL_IMAGE|QL_\w+|HISTORY|LOG)[^/]*")
_LEVEL = re.compile(r"(?i)ENMAP\d\d-_*(L\d[A-C]?)-")
_IMAGE_ENDINGS = (*RASTER_ENDINGS, ".bsq", ".bil", ".bip")
_MASKS = (Quality.ENMAP_CLOUD, Quality.ENMAP_SHADOW, Quality.ENMAP_CIRRUS)


def find_enmap(delivery: Delivery) -> Product | None:
    named = {file: _NAME.fullmatch(posixpath.basename(file)) for file in delivery.files}
    starts = {file: found[1].upper() for file, found in named.items() if found}
    # Files that were renamed alike are still a product.
    imaged = {start for file, start in starts.items() if _layers([file], "SPECTRAL_IMAGE")}
    starts = {f: start for f, start in starts.items() if start in imaged or _LEVEL.match(start)}
    files = files_of_scene(delivery, starts)
    if not files:
        return None
    metadata = [file for file in files if file.upper().endswith("METADATA.XML")]
    images = _layers(files, "SPECTRAL_IMAGE")
    if not metadata and any(file.lower().endswith(".hdr") for file in files):
        return None  # an ENVI cube describes itself
    level = _LEVEL.match(starts[files[0]])
    if level:
        check_level(level[1])
    if not metadata or not images:
        lacking = "SPECTRAL_IMAGE file" if metadata else "METADATA.XML"
        raise InputError(
            f"The EnMAP product of '{posixpath.basename(files[0])}' lacks its {lacking}. Put that "
            "in the same folder, under its original name."
        )
    scene = read_enmap(read_tree(metadata[0]))
    source = next((own for own in map(delivery.open, images) if not own.history), None)
    if source is None or (source.path != images[0] and images[0] == delivery.chosen):
        return None  # a result of LithoMix
    if len(source.bands) != len(scene.bands):
        raise InputError(
            f"'{source.name}' has {len(source.bands)} bands, and its metadata lists "
            f"{len(scene.bands)}. Choose the image as it was delivered."
        )
    quality = {kind: found[0] for kind in _MASKS if (found := _layers(files, kind.value))}
    layers = {code: (source, int(code) - 1) for code in scene.bands}
    return without_empty_bands(Product(scene, layers, quality, tuple(metadata)))


def _layers(files: list[str], name: str) -> list[str]:
    own = re.compile(rf"(?i){name}(?![a-z])[^/]*$")
    return [file for file in files if own.search(file) and file.lower().endswith(_IMAGE_ENDINGS)]
