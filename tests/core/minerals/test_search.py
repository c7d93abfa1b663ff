import itertools

import numpy as np
from lithomix.core.minerals.search import fit_search
from scipy.optimize import nnls


def searcher(references):
    count = len(references)
    return fit_search(references, np.arange(count), np.full(count, 1.4), 1.2, 0.005)


def test_the_amounts_are_the_least_squares_ones_and_the_members_nearly_always_the_best():
    random = np.random.default_rng(0)
    references = random.normal(size=(9, 30)) + random.normal(size=30)
    amounts = random.uniform(0.3, 1, (100, 9)) * (random.random((100, 9)) < 0.25)
    pixels = (amounts @ references + random.normal(0, 0.2, (100, 30))).astype(np.float32)
    choice = searcher(references).best(pixels, 3, 4)

    def cost(members, pixel):
        error = nnls(references[list(members)].T, pixel)[1] ** 2 / (pixel @ pixel)
        return (error + 0.005) * 1.4 ** len(members)

    sets = [own for size in (1, 2, 3) for own in itertools.combinations(range(9), size)]
    best = 0
    for pixel, members, found in zip(pixels, choice.members, choice.amounts):
        members, found = members[found > 0], found[found > 0]
        if len(members):
            assert np.allclose(found, nnls(references[members].T, pixel)[0], atol=1e-3)
            best += set(members) == set(min(sets, key=lambda own: cost(own, pixel)))
    assert best >= 95


def test_a_pixel_that_no_reference_points_to_gets_none():
    pixels = np.array([[-1, -1, -1], [0, 0, 0]], np.float32)
    assert not searcher(np.eye(3)).best(pixels, 3, 2).amounts.any()
