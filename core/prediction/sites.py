"""Where one more station would help most."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, scramble

_MOST_CANDIDATES, _MOST_GROUND = 800, 5000


def next_sites(places: Array, doubt: Array, labelled: Array, count: int) -> tuple[Array, Array]:
    """Indices into `places`, best first, and the share of all doubt that each would bear on.

    `places` are a regular sample of the map, (pixels, 2), with the chance that each is wrong.
    A site bears on the ground that lies nearer to it than to any label or earlier site, the more
    the nearer. It tells most where it is itself in doubt.
    """
    from scipy.spatial import cKDTree
    from scipy.spatial.distance import cdist

    if not len(places) or not doubt.any():
        return np.zeros(0, int), np.zeros(0)
    apart = cKDTree(labelled).query(places)[0]
    keys = scramble(np.arange(len(places))) / 2.0**64
    ground = np.argsort(keys)[:_MOST_GROUND]
    candidates = np.argsort(keys / (doubt * apart + 1e-12))[:_MOST_CANDIDATES]
    # Row by row and in place, since this comes on top of the memory that the map has needed.
    distances = np.empty((len(candidates), len(ground)), np.float32)
    spots, third = places[ground], min(2, len(ground) - 1)
    for row, place in zip(distances, places[candidates]):
        row[:] = cdist(place[None], spots)[0]
    # No site is credited with less ground than the sample can show.
    least = float(np.median([np.partition(row, third)[third] for row in distances]))
    reach = (np.maximum(apart[ground], least) + 1e-6).astype(np.float32)
    left = (doubt[ground] / max(doubt[ground].sum(), 1e-12)).astype(np.float32)
    chosen: list[int] = []
    gains, helps = [], np.empty_like(distances)
    for _ in range(min(count, len(candidates))):
        np.divide(distances, reach, out=helps)
        np.maximum(np.subtract(1, helps, out=helps), 0, out=helps)
        worth = np.einsum("cg,g->c", helps, left) * doubt[candidates]
        worth[chosen] = 0
        best = int(worth.argmax())
        if worth[best] <= 0:
            break
        chosen.append(best)
        gains.append(float(helps[best] @ left))
        left *= 1 - helps[best]
        reach = np.minimum(reach, np.maximum(distances[best], least) + np.float32(1e-6))
    return candidates[chosen], np.array(gains)
