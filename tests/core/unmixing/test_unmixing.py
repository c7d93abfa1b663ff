import itertools

import numpy as np
import pytest
from lithomix.core.errors import InputError
from lithomix.core.spectra.library import bundled_library
from lithomix.core.spectra.spectrum import Endmembers, Spectrum
from lithomix.core.unmixing.hapke import Hapke
from lithomix.core.unmixing.mesma import Limits, check_workload, count_models, fit_mesma
from lithomix.core.unmixing.model import Constraint, fit_unmixer
from lithomix.core.unmixing.uncertainty import fit_uncertainty


def minerals(count, step=40):
    by_unit = {one.unit: one.values[40:1040:step] for one in bundled_library()}
    return np.array(
        [
            by_unit[name]
            for name in ("Alunite", "Hematite", "Vegetation", "Calcite", "Chlorite", "Kaolinite")[
                :count
            ]
        ]
    )


@pytest.mark.parametrize("constraint", Constraint)
@pytest.mark.parametrize("noise_known", [True, False])
def test_two_standard_errors_cover_the_truth(constraint, noise_known):
    random, endmembers = np.random.default_rng(0), minerals(4)
    truth = random.dirichlet(np.full(4, 0.7), 4000).T
    image = endmembers.T @ truth + random.normal(0, 0.01, (25, 4000))
    unmixer = fit_unmixer(endmembers, constraint)
    fractions = unmixer.apply(image).fractions
    errors = fit_uncertainty(
        unmixer, np.arange(4), image, 1e-4 * np.eye(25) if noise_known else None
    ).apply(image, fractions)
    assert 0.92 < np.mean(np.abs(fractions - truth) <= 1.96 * errors) < 0.975


def plain_mesma(endmembers, unit_of, pixel, most):
    """Every model in turn, by the published rules."""
    best, simpler = (np.inf, np.full(unit_of.max() + 2, np.nan)), np.inf
    for size in range(1, most + 1):
        own = (np.inf, None)
        for members in map(list, itertools.combinations(range(len(endmembers)), size)):
            shares = np.linalg.lstsq(endmembers[members].T, pixel, rcond=None)[0]
            rmse = np.sqrt(np.mean((pixel - shares @ endmembers[members]) ** 2))
            allowed = shares.min() >= -0.05 and shares.max() <= 1.05 and 0.2 <= shares.sum() <= 1
            if len(set(unit_of[members])) == size and allowed and rmse < min(own[0], 0.025):
                own = (
                    rmse,
                    [*np.bincount(unit_of[members], shares, unit_of.max() + 1), 1 - shares.sum()],
                )
        if own[0] < best[0] and simpler - own[0] >= 0.007:
            best = own
        simpler = own[0]
    return best[1]


@pytest.mark.parametrize("most", [1, 2, 3])
def test_mesma_equals_trying_every_model(most):
    random, unit_of = np.random.default_rng(most), np.array([0, 0, 1, 2, 2, 3])
    endmembers = minerals(6, 100)
    image = (random.dirichlet(np.full(6, 0.15), 150) @ endmembers).T * random.uniform(
        0.1, 1.1, 150
    ) + random.normal(0, 0.003, (10, 150))
    expected = np.array([plain_mesma(endmembers, unit_of, pixel, most) for pixel in image.T]).T
    found = fit_mesma(endmembers, unit_of, most).apply(image)
    np.testing.assert_allclose(found.fractions, expected, atol=1e-8)
    assert 0 < np.isnan(expected[0]).sum() < 150
    np.testing.assert_array_equal(found.spectra[0] == -1, np.isnan(expected[0]))


def test_mesma_counts_its_models_and_refuses_too_many():
    assert count_models(np.repeat(np.arange(7), 2), 3) == 14 + 84 + 280
    with pytest.raises(InputError, match="20,833,750 models.*limit"):
        check_workload(np.arange(500), 3, 100)
    with pytest.raises(InputError, match="lower limit"):
        fit_mesma(minerals(2), np.arange(2), limits=Limits(shade=(0.5, 0.1)))


def test_hapke_follows_the_published_formula_both_ways():
    albedo, sun = np.linspace(0, 1, 11), np.cos(np.radians(30))
    scattering = [(1 + 2 * mu) / (1 + 2 * mu * np.sqrt(1 - albedo)) for mu in (sun, 1)]
    reflectance = albedo / (4 * (sun + 1)) * scattering[0] * scattering[1]
    np.testing.assert_allclose(
        [Hapke().reflectance(albedo), Hapke().albedo(reflectance)], [reflectance, albedo], atol=1e-9
    )


def test_a_check_can_stop_slow_unmixing_part_way():
    random, calls = np.random.default_rng(0), itertools.count()

    def check():
        if next(calls) == 2:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        fit_unmixer(random.random((40, 6))).apply(random.random((6, 8000)), check=check)


def test_a_covariance_in_albedo_is_that_of_the_pixels_in_albedo():
    """The bands differ in brightness, so each has a slope of its own."""
    random, hapke = np.random.default_rng(0), Hapke()
    mean, scatter = np.array([0.05, 0.25, 0.6]), 0.001 * random.normal(size=(3, 3))
    pixels = mean[:, None] + scatter @ random.normal(size=(3, 5000))
    rock = Spectrum("Rock", "Rock", mean, pixels=5000, covariance=np.cov(pixels))
    (converted,) = hapke.endmembers(Endmembers((rock,))).spectra
    np.testing.assert_allclose(converted.covariance, np.cov(hapke.albedo(pixels)), rtol=0.02)
