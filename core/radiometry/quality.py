"""Clouds, their shadows and saturation, from the quality bands that come with a product."""

from __future__ import annotations

from enum import Enum

import numpy as np

from ..arrays import Array


class Quality(Enum):
    """The kinds of quality band that products come with."""

    COLLECTION_2 = "QA_PIXEL"
    SATURATION = "QA_RADSAT"
    COLLECTION_1 = "BQA"
    EARLY_OLI = "BQA before the collections"
    ESPA = "pixel_qa"
    CFMASK = "cfmask"
    SCENE_CLASSES = "SCL"
    CLOUD_BITS = "QA60"
    CLOUD_BANDS = "MSK_CLASSI"

    def usable(self, block: Array) -> Array:
        """One band, with 1 for a clear pixel and 0 for any other."""
        stored = np.nan_to_num(block).astype(np.int32)
        if self is Quality.CLOUD_BANDS:
            spoilt = stored[:2].any(axis=0, keepdims=True)  # opaque cloud and cirrus
        elif self in _SPOILT_CLASSES:
            spoilt = np.isin(stored, _SPOILT_CLASSES[self])
        else:
            spoilt = np.any([stored & bits == bits for bits in _SPOILT_BITS[self]], axis=0)
        return np.asarray(~spoilt, dtype=np.float32)


# A pixel is spoilt where all bits of any one pattern are set. Two bits mean high confidence.
_SPOILT_BITS = {
    Quality.COLLECTION_2: (1 << 1, 1 << 2, 1 << 3, 1 << 4),  # dilated cloud, cirrus, cloud, shadow
    Quality.SATURATION: tuple(1 << band for band in range(7)),
    Quality.COLLECTION_1: (
        1 << 2,
        1 << 3,
        1 << 4,
        3 << 7,
        3 << 11,
    ),  # saturated, cloud, shadow, cirrus
    Quality.EARLY_OLI: (3 << 12, 3 << 14),  # cirrus, cloud
    Quality.CLOUD_BITS: (1 << 10, 1 << 11),  # opaque cloud, cirrus
    Quality.ESPA: (1 << 3, 1 << 5, 3 << 8),  # shadow, cloud, cirrus
}
_SPOILT_CLASSES = {
    Quality.CFMASK: (2, 4),  # shadow, cloud
    Quality.SCENE_CLASSES: (1, 3, 8, 9, 10),  # saturated, shadow, cloud twice, cirrus
}
