"""From whatever the user points at to a product."""

from __future__ import annotations

import os
import posixpath
import re
from collections.abc import Callable
from pathlib import Path

from ....core.errors import InputError
from ..files import list_files
from ..log import Log
from ..rasters.source import Source
from .archive import ARCHIVE_ENDINGS, unpack
from .aster import find_aster
from .delivery import Delivery, Product
from .exports import only_image
from .landsat import find_landsat
from .sentinel2 import find_sentinel2
from .surface.emit import find_emit
from .surface.enmap import find_enmap
from .surface.hls import find_hls
from .surface.prisma import find_prisma

_DEEPEST_METADATA = 3


def find_product(
    path: str,
    open_source: Callable[[str], Source],
    scratch: Callable[[], Path],
    gains: str,
    log: Log,
) -> Product | str:
    """Where it is no product that is known here, the path of the image that it leads to."""
    path = os.path.abspath(os.path.expanduser(_file_behind(path)))
    given = path
    if not os.path.exists(path):
        raise InputError(f"'{path}' does not exist. Check the path.")
    if path.lower().endswith(ARCHIVE_ENDINGS) and os.path.isfile(path):
        folder = scratch()
        unpack(path, folder, log.part(0.3))
        path = str(folder)
    path = Path(path).as_posix()
    if os.path.isdir(path):
        listings = (list_files(path, depth) for depth in range(_DEEPEST_METADATA + 1))
        deliveries = (Delivery("", files, open_source) for files in listings if files)
    else:
        files = list(dict.fromkeys([*list_files(posixpath.dirname(path)), path]))
        deliveries = (delivery for delivery in [Delivery(path, files, open_source)])
    for delivery in deliveries:
        product = _product_in(delivery, gains)
        if product is not None:
            return product
        # EnMAP comes as a ZIP file inside a tar file.
        inner = [f for f in delivery.files if re.search(r"(?i)/ENMAP\d\d-[^/]*\.zip$", f)]
        if len(inner) == 1 and not delivery.chosen:
            return find_product(inner[0], open_source, scratch, gains, log)
    return (only_image(list_files(path, 1)) or given) if os.path.isdir(path) else path


def _product_in(delivery: Delivery, gains: str) -> Product | None:
    finders = [find_sentinel2, find_landsat, lambda own: find_aster(own, gains)]
    # These know their own files by name. In a folder of several sensors they come last.
    named = [find_emit, find_enmap, find_prisma, find_hls]
    found = (find(delivery) for find in (named + finders if delivery.chosen else finders + named))
    return next((product for product in found if product is not None), None)


def _file_behind(path: str) -> str:
    """For a layer inside a container or an archive, or for a sidecar, the file that it is of."""
    inside = re.match(r"(?i)/vsi(?:zip|tar)/\{?(.+?\.(?:zip|tgz|tar(?:\.gz)?))\}?(?:/|$)", path)
    inside = inside or re.match(r'\w{3,}:(?:\w+:)?"([^"]+)"|SENTINEL2_\w+:(.+?\.xml)', path)
    if inside and not os.path.exists(path):
        return _file_behind(inside[inside.lastindex or 0])
    bare = re.sub(r"(?i)\.(aux\.xml|ovr|msk)$", "", path)
    return bare if os.path.isfile(bare) else path
