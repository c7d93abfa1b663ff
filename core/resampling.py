"""Moving pixels to another grid: along the axes, or by a look-up table."""

from __future__ import annotations

import numpy as np

from .arrays import Array

_PIXELS_AT_ONCE = 512  # few enough for their spectra to be turned within the processor's cache


def taps(edges: Array, average: bool) -> tuple[Array, Array]:
    """For each target pixel, the source pixels under it and their shares, as (taps, pixels).

    `edges` are those of the target's pixels along one axis, in source pixels.
    """
    low, high = edges[:-1], edges[1:]
    centres = np.floor((low + high) / 2 + 1e-5).astype(np.intp)
    if not average:
        return centres[None], np.ones((1, len(low)))
    places = np.floor(low) + np.arange((np.ceil(high) - np.floor(low)).max())[:, None]
    shares = np.maximum(np.minimum(places + 1, high) - np.maximum(places, low), 0) / (high - low)
    # A tap without weight must not bring in a neighbour's NaN.
    return np.where(shares > 0, places, centres).astype(np.intp), shares


def along_axis(block: Array, axis: int, places: Array, shares: Array) -> Array:
    """A block of (bands, rows, columns) with its rows or columns resampled by these `taps`."""
    parts = (block.take(place, axis) for place in places)
    if len(places) == 1:
        return next(parts)
    shaped = shares.astype(block.dtype).reshape(len(places), -1, *[1] * (2 - axis))
    total = next(parts) * shaped[0]
    for part, share in zip(parts, shaped[1:]):
        part *= share
        total += part
    return np.asarray(total)


def between_nodes(nodes: Array, rows: Array, columns: Array) -> Array:
    """Of (layers, rows, columns), bilinear at these fractional rows and columns of the nodes."""
    for axis, places in ((1, rows), (2, columns)):
        last = nodes.shape[axis] - 1
        places = np.clip(places, 0, last)
        low = places.astype(np.intp)
        pairs = np.array([low, np.minimum(low + 1, last)])
        nodes = along_axis(nodes, axis, pairs, np.array([low + 1 - places, places - low]))
    return nodes


def bands_first(spectra: Array, bands: Array, out: Array, picks: Array | None = None) -> None:
    """Fills `out`, as (bands, pixels), with these bands of spectra that have one row each.

    `picks` are the rows to take, where they are not all in order. A negative one gives NaN.
    """
    for start in range(0, out.shape[1], _PIXELS_AT_ONCE):
        piece = slice(start, start + _PIXELS_AT_ONCE)
        rows = spectra[piece] if picks is None else spectra.take(picks[piece], 0, mode="clip")
        out[:, piece] = rows.T[bands]
    if picks is not None and picks.min() < 0:
        np.copyto(out, np.nan, where=picks < 0)
