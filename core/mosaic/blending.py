"""Several images of the same pixels as one: feathered, chosen, or their median.

A stack is (images, bands, rows, columns). Each function also gives the index of the image that a
pixel mostly came from, with -1 where none has data.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..resampling import between_nodes

_LEAST_WEIGHT = 1e-3


@dataclass(frozen=True)
class Feather:
    """An image's weight in a blend, which grows with the distance from its nearest seam."""

    weights: Array  # of square cells
    cell: int  # pixels

    @classmethod
    def of(cls, own: Array, others: Array, cell: int) -> Feather:
        """From the cells in which this image has data, and those in which another has.

        An edge beyond which there is nothing is no seam, and the image keeps its weight there.
        """
        from scipy.ndimage import distance_transform_edt

        beyond = others & ~own
        cells = distance_transform_edt(~beyond) if beyond.any() else np.full(own.shape, len(own))
        # The seam lies somewhere between the centres of two cells.
        pixels = (cells - 1) * cell + 0.5 * (cell == 1)
        return cls(np.maximum(pixels, _LEAST_WEIGHT).astype(np.float32), cell)

    def at(self, rows: Array, columns: Array) -> Array:
        """On these rows and columns of pixels, counted from the corner of the first cell."""
        cells = ((pixels + 0.5) / self.cell - 0.5 for pixels in (rows, columns))
        return np.asarray(between_nodes(self.weights[None], *cells)[0])


def chosen(stack: Array, costs: Array) -> tuple[Array, Array]:
    """Each pixel's whole spectrum from the image with the least cost, of those with most bands."""
    present = np.isfinite(stack).sum(axis=1, dtype=np.int16)
    most = present.max(axis=0)
    costs = np.where(present == most, np.nan_to_num(costs, nan=1e30, posinf=1e30), np.inf)
    best = costs.argmin(axis=0)
    return np.take_along_axis(stack, best[None, None], 0)[0], np.where(most > 0, best, -1)


def blended(stack: Array, weights: Array) -> tuple[Array, Array]:
    """The weighted mean of the images that have every band. It overwrites the stack."""
    whole = np.isfinite(stack).all(axis=1)
    own = weights * whole
    total, source = own.sum(axis=0), own.argmax(axis=0)
    # Where no image has every band, the pixel is that of the image with most.
    lacking = total == 0
    partial, source[lacking] = chosen(stack[:, :, lacking], -weights[:, lacking])
    total[lacking] = 1
    for image, share, usable in zip(stack, own / total, whole):
        if not usable.all():
            np.copyto(image, 0, where=~usable)
        image *= share
    mean = stack.sum(axis=0)
    mean[:, lacking] = partial
    return mean, source


def median(stack: Array) -> tuple[Array, Array]:
    """Band by band, over the images that have a value. The source is the image nearest to it."""
    count = np.isfinite(stack).sum(axis=0, dtype=np.int16)[None]
    ordered = np.sort(stack, axis=0)
    low, high = (np.take_along_axis(ordered, k, 0)[0] for k in ((count - 1) // 2, count // 2))
    middle = (low + high) / 2
    # Relative, so that kelvin do not outweigh reflectance.
    distances = np.abs(stack - middle) / (np.abs(middle) + np.float32(1e-6))
    return middle, chosen(stack, np.nansum(distances, axis=1).round(4))[1]
