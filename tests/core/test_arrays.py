import sys

import numpy as np
import pytest
from lithomix.core.arrays import KeyedMatrices


@pytest.mark.parametrize("with_scipy", [True, False])
@pytest.mark.parametrize("count", [0, 1, 511, 512, 3000])
def test_each_row_meets_the_matrix_of_its_key(count, with_scipy, monkeypatch):
    if not with_scipy:
        monkeypatch.setitem(sys.modules, "scipy.sparse", None)
    random = np.random.default_rng(count)
    matrices, rows = random.normal(size=(256, 8, 5)), random.normal(size=(count, 8))
    keys = random.integers(0, 256, count).astype(np.uint8)
    expected = np.einsum("ri,rij->rj", rows, matrices[keys])
    np.testing.assert_allclose(KeyedMatrices(matrices).times(rows, keys), expected, atol=1e-12)
