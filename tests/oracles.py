"""Slow, plain answers from scipy and from the textbook formulas."""

import numpy as np
from scipy.optimize import nnls


def scipy_fractions(endmembers, pixel, constraint=0):
    """For each constraint, in the order of the tool's options."""
    if constraint == 0:
        # With offsets from the pixel, the sum can be freed and put back exactly afterwards.
        offsets = (endmembers - pixel).T
        system = np.vstack([offsets / (np.abs(offsets).max() or 1), np.ones(len(endmembers))])
        solution = nnls(system, np.eye(len(system))[-1], maxiter=10_000)[0]
        return solution / solution.sum()
    if constraint == 1:
        mean = endmembers.mean(axis=0)
        shortest = np.linalg.lstsq((endmembers - mean).T, pixel - mean, rcond=1e-9)[0]
        return shortest + (1 - shortest.sum()) / len(endmembers)
    if constraint == 3:
        return np.linalg.lstsq(endmembers.T, pixel, rcond=1e-9)[0]
    solution = nnls(endmembers.T, pixel, maxiter=10_000)[0]
    return solution / solution.sum() if constraint == 4 else solution


def bhattacharyya(one, other):
    """Of two samples, as (bands, pixels)."""
    gap, covariances = one.mean(axis=1) - other.mean(axis=1), (np.cov(one), np.cov(other))
    average = sum(covariances) / 2
    volumes = np.linalg.det(average) / np.sqrt(np.prod(np.linalg.det(covariances)))
    return gap @ np.linalg.inv(average) @ gap / 8 + np.log(volumes) / 2


def gift_wrapped_hull(x, y):
    """The upper convex hull at each x, by always taking the steepest step."""
    corners = [0]
    while corners[-1] < len(x) - 1:
        at = corners[-1]
        corners.append(at + 1 + int(np.argmax((y[at + 1 :] - y[at]) / (x[at + 1 :] - x[at]))))
    return np.interp(x, x[corners], y[corners])
