"""Many Mahalanobis distances at once, as one matrix product."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, product

_CHUNK_VALUES = 2**17  # stays in the processor's cache


@dataclass(frozen=True)
class Quadratics:
    """From (dimensions, pixels) to (clouds, pixels). Whiten them first, or digits are lost."""

    _factors: Array  # of each product of two dimensions, then of each dimension, then of 1

    @classmethod
    def of(cls, centres: Array, covariances: Array) -> Quadratics:
        """Twice the negative log-likelihood under each normal distribution, less a constant."""
        first, second = np.triu_indices(centres.shape[1])
        rows = []
        for centre, covariance in zip(centres, covariances):
            inverse = np.linalg.inv(covariance)
            squares = inverse[first, second] * np.where(first == second, 1, 2)
            constant = centre @ inverse @ centre + np.linalg.slogdet(covariance)[1]
            rows.append(np.concatenate([squares, -2 * inverse @ centre, [constant]]))
        return cls(np.array(rows))

    def __call__(self, points: Array) -> Array:
        factors, (size, total) = self._factors.astype(points.dtype, copy=False), points.shape
        step = max(_CHUNK_VALUES // factors.shape[1], 32)
        values = np.empty((len(factors), total), points.dtype)
        for start in range(0, total, step):
            few = points[:, start : start + step]
            terms, row = np.empty((factors.shape[1], few.shape[1]), points.dtype), 0
            for k in range(size):
                np.multiply(few[k:], few[k], out=terms[row : row + size - k])
                row += size - k
            terms[row:-1], terms[-1] = few, 1
            values[:, start : start + step] = product(factors, terms)
        return values
