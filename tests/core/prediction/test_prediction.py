import numpy as np
import pytest
from lithomix.core.prediction.blend import fit_blend
from lithomix.core.prediction.coverage import best_sets, layer_sets
from lithomix.core.prediction.gaussians import fit_gaussians
from lithomix.core.prediction.kriging import fit_kriging, grain_of
from lithomix.core.prediction.layers import local_means
from lithomix.core.prediction.sites import next_sites
from lithomix.core.prediction.sources import Source
from lithomix.core.statistics.quadratic import Quadratics
from scipy import ndimage, stats
from scipy.spatial.distance import cdist


@pytest.mark.parametrize("seed", range(3))
def test_kriging_follows_the_formula(seed):
    random = np.random.default_rng(seed)
    known, wanted = random.normal(size=(2, 3, 200)) + 1e4
    metric, units = random.normal(size=(3, 3)), random.integers(0, 4, 200)
    likeness = [np.exp(-cdist(own.T @ metric.T, known.T @ metric.T)) for own in (known, wanted)]
    expected = likeness[1] @ np.linalg.solve(likeness[0] + 0.1 * np.eye(200), np.eye(5)[units])
    np.testing.assert_allclose(
        fit_kriging(known, metric, units, 5, 0.1)(wanted).T, expected, atol=2e-3
    )


def test_quadratics_are_scipys_likelihoods():
    random = np.random.default_rng(0)
    centres, points = random.normal(size=(3, 4)), random.normal(size=(4, 20_000))
    covariances = np.array([np.cov(own) for own in random.normal(size=(3, 4, 9))])
    expected = [
        stats.multivariate_normal(*own).logpdf(points.T) for own in zip(centres, covariances)
    ]
    found = Quadratics.of(centres, covariances)(points) + 4 * np.log(2 * np.pi)
    np.testing.assert_allclose(found, -2 * np.array(expected))


def test_units_with_their_own_spread_follow_students_distribution():
    random, units = np.random.default_rng(0), np.arange(40_000) % 2
    centres, spreads = np.array([[0, 0], [2, 1]]), np.array([[1, 1], [0.5, 2]])
    pixels = (centres[units] + spreads[units] * random.normal(size=(40_000, 2))).T
    points = 3 * random.normal(size=(2, 50))
    variances = 0.9 * spreads**2 + 0.1 * (spreads**2).mean(axis=0)
    densities = np.array(
        [
            (1 + ((points.T - centre) ** 2 / own).sum(axis=1) / 8) ** -5 / np.sqrt(own.prod())
            for centre, own in zip(centres, variances)
        ]
    )
    found = fit_gaussians(pixels, units, 3, 0.1, own_spread=True)(points)
    np.testing.assert_allclose(found[:2], densities / densities.sum(axis=0), atol=0.02)
    assert found[2].max() < 1e-9


@pytest.mark.parametrize("step", [1, 3])
def test_local_means_are_gaussians_that_skip_holes(step):
    values = np.random.default_rng(0).random((2, 30, 41)).astype(np.float32)
    values[0, 5:9, 7:12] = np.nan
    totals, weights = (
        ndimage.gaussian_filter(own, (0, 1.5, 1.5), truncate=2)[:, 3:-3:step, 3:-3:step]
        for own in (np.nan_to_num(values), np.isfinite(values).astype(float))
    )
    np.testing.assert_allclose(local_means(values, 1.5, step), totals / weights, atol=1e-5)


def test_the_grain_follows_the_strike():
    places = np.random.default_rng(0).uniform(0, 100, (2, 250))
    metric = grain_of(places, ((places[0] + places[1]) // 20 % 3).astype(int))
    assert np.linalg.norm(metric @ [1, 1]) > 2 * np.linalg.norm(metric @ [1, -1])


@pytest.mark.parametrize("telling", [Source.SPECTRA, Source.NEAR])
def test_the_blend_trusts_the_source_that_is_right(telling):
    random = np.random.default_rng(0)
    units = random.integers(0, 3, 300)
    scores = {source: np.eye(3)[:, random.integers(0, 3, 300)] for source in Source}
    scores[telling] = np.eye(3)[:, units]
    blend = fit_blend(scores, units, np.ones(300), training_areas=1.0)
    assert blend.pop(telling) > 3 * max(blend.values(), default=0.1)


def test_each_common_set_of_layers_gets_a_model_unless_it_has_no_labels():
    ground = np.ones((4, 100), bool)
    ground[:2, :30], ground[2, 80:] = False, False
    labels = ground & [[True], [True], [True], [False]]
    sets = layer_sets(ground, labels, spectral=2)
    assert np.array(sets).astype(int).tolist() == [[1, 1, 1, 0], [0, 0, 1, 0], [1, 1, 0, 0]]
    assert best_sets(ground[:, [0, 50, 90]], sets, 2).tolist() == [1, 0, 2]


def test_next_sites_go_to_each_doubtful_place_in_turn():
    places = np.argwhere(np.ones((60, 60))).astype(float)
    centres = np.array([[12, 12], [45, 45]])
    doubt = 0.01 + 0.7 * (cdist(places, centres) < [10, 6]).any(axis=1)
    chosen, _ = next_sites(places, doubt, np.array([[30.0, 30.0]]), 2)
    assert (np.linalg.norm(places[chosen] - centres, axis=1) < 6).all()
