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
        return cls.of_whitened(*whitened(centres, covariances))

    @classmethod
    def of_whitened(cls, transforms: Array, centres: Array, constants: Array) -> Quadratics:
        """``|transform @ point - centre|^2 + constant`` for each cloud."""
        first, second = np.triu_indices(centres.shape[1])
        squares = np.einsum("cki,ckj->cij", transforms, transforms)[:, first, second]
        linear = -2 * np.einsum("cki,ck->ci", transforms, centres)
        last = np.square(centres).sum(axis=1) + constants
        return cls(np.column_stack([squares * np.where(first == second, 1, 2), linear, last]))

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


def whitened(centres: Array, covariances: Array) -> tuple[Array, Array, Array]:
    """For each cloud: what makes it round, its centre after that, and its log-determinant."""
    transforms = np.linalg.inv(np.linalg.cholesky(covariances))
    moved = np.einsum("cij,cj->ci", transforms, centres)
    return transforms, moved, np.linalg.slogdet(covariances)[1]
