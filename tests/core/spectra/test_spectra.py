import csv

import numpy as np
import pytest
from lithomix.core.bands import Band
from lithomix.core.errors import InputError
from lithomix.core.sensors import usual_bands
from lithomix.core.spectra.continuum import continuum_removed, deepest_feature
from lithomix.core.spectra.indices import find_regions, index_table
from lithomix.core.spectra.library import bundled_library, filtered, resampled_library
from lithomix.core.spectra.matching import match_spectra
from lithomix.core.spectra.neighbours import fit_neighbours, held_out_confusion
from lithomix.core.spectra.regions import parse_range
from lithomix.core.spectra.resample import resampling_matrix
from lithomix.core.spectra.similarity import Measure, at_depth_of, fit_matcher
from lithomix.core.spectra.spectrum import Spectrum
from oracles import gift_wrapped_hull


@pytest.mark.parametrize("seed", range(6))
def test_continuum_equals_a_gift_wrapped_hull(seed):
    random = np.random.default_rng(seed)
    bands = (3, 4, 9, 30, 80, 200)[seed]
    x = np.cumsum(random.uniform(1, 20, bands))
    spectra = np.abs(np.cumsum(random.normal(size=(bands, 60)), axis=0)).round(seed % 3) + 0.5
    expected = np.array([y / gift_wrapped_hull(x, y) for y in spectra.T]).T
    order = random.permutation(bands)
    np.testing.assert_allclose(
        continuum_removed(x[order], spectra[order]), expected[order], atol=1e-12
    )


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_continuum_of_a_large_image_with_gaps_and_negative_values(dtype):
    random = np.random.default_rng(0)
    x, spectra = np.arange(8.0), random.uniform(-1, 2, (8, 70)).astype(dtype)
    hulls = np.array([gift_wrapped_hull(x, y.astype(float)) for y in spectra.T]).T
    expected = spectra / np.where(hulls > 0, hulls, np.nan)
    spectra[range(8), range(8)], expected[:, :8] = np.nan, np.nan
    order = random.permutation(8)
    image = np.tile(spectra[order], 700)
    image.flags.writeable = False
    np.testing.assert_allclose(
        continuum_removed(x[order], image), np.tile(expected[order], 700), rtol=1e-4
    )


def test_a_gaussian_absorption_is_measured_between_the_bands():
    x, centres = np.arange(2000.0, 2401, 10), np.array([2163.0, 2207.5, 2255.0])
    spectra = (0.3 + x[:, None] / 1e4) * (
        1 - 0.3 * np.exp(-((x[:, None] - centres) ** 2) / (2 * 20**2))
    )
    position, depth, width, asymmetry = deepest_feature(x, continuum_removed(x, spectra))
    np.testing.assert_allclose(position, centres, atol=0.5)
    np.testing.assert_allclose(depth, 0.3, atol=0.003)
    np.testing.assert_allclose(width, 2.3548 * 20, atol=1)
    np.testing.assert_allclose(asymmetry, 0, atol=0.03)


def test_a_library_absorption_is_scaled_to_the_measured_depth():
    measured = np.array([1, 0.95, 0.9, 1])
    np.testing.assert_allclose(at_depth_of(measured, np.array([1, 0.8, 0.6, 1])), measured)
    np.testing.assert_array_equal(at_depth_of(measured, np.ones(4)), 1)


def test_asymmetry_flat_spectra_and_gaps():
    x = np.arange(0.0, 101)
    tail = 1 - np.interp(x, [10, 30, 90], [0, 0.4, 0])
    features = deepest_feature(
        x, continuum_removed(x, np.array([tail, 1 + x, np.where(x == 5, np.nan, tail)]).T)
    )
    assert features[3, 0] == pytest.approx((60 - 20) / 80, abs=0.02)
    np.testing.assert_array_equal(features[:, 1:].T, [[np.nan, 0, np.nan, np.nan], [np.nan] * 4])


@pytest.mark.parametrize("seed", range(5))
def test_the_deeper_of_two_triangles_is_measured_in_uneven_shuffled_bands(seed):
    random = np.random.default_rng(seed)
    x = random.permutation(np.cumsum(random.uniform(0.5, 1.5, 600)))
    short, long = random.uniform(40, 120, (2, 30))
    centres, depths = random.uniform(130, 300, 30), random.uniform(0.2, 0.6, 30)
    dips = np.array(
        [
            np.interp(x, [c - a, c, c + b, 460, 500, 540], [0, d, 0, 0, 0.1, 0])
            for c, a, b, d in zip(centres, short, long, depths)
        ]
    )
    position, depth, width, asymmetry = deepest_feature(x, 1 - dips.T.astype(np.float32))
    np.testing.assert_allclose(position, centres, atol=1.5)
    np.testing.assert_allclose(depth, depths, rtol=0.02)
    np.testing.assert_allclose(width, (short + long) / 2, rtol=0.02)
    np.testing.assert_allclose(asymmetry, (long - short) / (long + short), atol=0.04)


def test_a_gaussian_band_averages_as_the_formula_says():
    x = np.arange(400.0, 1000)
    y, response = np.sin(x / 30), np.exp(-((x - 700) ** 2) / (2 * (50 / 2.3548) ** 2))
    weights = resampling_matrix(x, [Band("a", 700, 50), Band("b", 1500, 50)])
    assert weights[0] @ y == pytest.approx(response @ y / response.sum(), abs=1e-4)
    assert np.isnan(weights[1]).all()


@pytest.mark.parametrize("sensor", ["emit", "enmap", "prisma", "hyperion"])
def test_spectrometer_tables_match_published_ones(sensor, data):
    name = {"emit": "EMIT", "enmap": "EnMAP", "prisma": "PRISMA", "hyperion": "Hyperion"}[sensor]
    ours = np.array([(band.wavelength, band.fwhm) for band in usual_bands(name)])
    if sensor == "hyperion":
        theirs = np.loadtxt(data / "spectra/band_tables/Hyperion_cen_fwhm.dat")[
            [*range(7, 57), *range(78, 224)], 1:
        ]
    else:
        theirs = np.array(
            list(csv.reader((data / f"spectra/band_tables/{sensor}.csv").read_text().splitlines()))[
                1:
            ],
            float,
        )
    np.testing.assert_allclose(ours, theirs, atol=1.5)


def test_spectra_meet_bands_by_name_then_wavelength_then_position():
    bands = [Band("TM B1", 485), Band("TM B2", 570)]
    named = Spectrum("a", "a", np.array([2.0, 1.0]), band_names=("tm_b2", "TM B1"))
    sampled = Spectrum("a", "a", np.arange(400.0, 700), np.arange(400.0, 700))
    bare = Spectrum("a", "a", np.array([5.0, 6.0]))
    matches = [match_spectra([one], bands) for one in (named, sampled, bare)]
    assert [match.method for match in matches] == ["band name", "wavelength", "position"]
    np.testing.assert_allclose(
        [match.endmembers.values[0] for match in matches], [[1, 2], [485, 570], [5, 6]]
    )
    with pytest.raises(InputError, match="3 values"):
        match_spectra([Spectrum("a", "a", np.ones(3))], bands)


def test_similarity_measures():
    library, pixel = np.array([[1.0, 2, 4, 3], [4, 1, 1, 2]]), np.array([2.0, 3, 9, 5])
    expected = {
        Measure.ANGLE: np.arccos(
            library @ pixel / np.linalg.norm(library, axis=1) / np.linalg.norm(pixel)
        ),
        Measure.EUCLIDEAN: np.linalg.norm(library - pixel, axis=1),
        Measure.CORRELATION: np.corrcoef(pixel, library)[0, 1:],
    }
    for measure, scores in expected.items():
        np.testing.assert_allclose(fit_matcher(library, measure).scores(pixel), scores)


def test_neighbours_are_tested_before_the_library_is_enlarged():
    """Random classes cannot be learnt. Enlarging first would have scored nearly 1."""
    random, unit_of = np.random.default_rng(0), np.repeat(np.arange(6), 5)
    noise = random.normal(size=(30, 40))
    assert held_out_confusion(noise, unit_of, 10, 300).overall < 0.45
    classes = noise + 3 * random.normal(size=(6, 40))[unit_of]
    assert held_out_confusion(classes, unit_of, 10, 300).overall == 1
    assert fit_neighbours(classes, unit_of).votes(classes[10:15].mean(axis=0)).round(
        6
    ).tolist() == [0, 0, 1, 0, 0, 0]


@pytest.mark.parametrize(
    "text",
    [
        "2000,2400",
        "2000, 2400",
        "2400-2000",
        "2.0 to 2.4 µm",
        "2,0; 2,4",
        "[2000 2400]",
        "2000nm – 2400nm",
    ],
)
def test_ranges_as_people_type_them(text):
    assert parse_range(text) == pytest.approx((2000, 2400))


def test_the_filter_takes_units_before_parts_of_names():
    kept, warnings = filtered(bundled_library(), "Kaolinite, alunite, unobtainium")
    assert {one.unit for one in kept} == {"Kaolinite", "Alunite"} and len(kept) >= 6
    assert "unobtainium" in warnings[0]


REFLECTIVE = [
    (sensor, index)
    for rows in index_table().values()
    for index in rows
    for sensor in ("ASTER", "Landsat 8 OLI", "Sentinel-2A MSI")
    if not index.name.startswith("Thermal") and find_regions(usual_bands(sensor), index)
]


@pytest.mark.parametrize(
    ("sensor", "index"), REFLECTIVE, ids=lambda value: getattr(value, "name", value)
)
def test_each_index_ranks_its_mineral_above_unrelated_ones(sensor, index):
    bands = [band for band in usual_bands(sensor) if not band.is_thermal]

    def values(units):
        table = np.array(
            [
                one.values
                for one in resampled_library(filtered(bundled_library(), units)[0], bands)[0]
            ]
        )
        return index.apply(
            {region: table[:, k] for region, k in find_regions(bands, index).items()}
        )

    assert (
        np.median(values(index.mineral))
        > values("albite, microcline, wollastonite, anorthite").max()
    )


def test_landsat_has_no_band_for_a_narrow_absorption():
    assert find_regions(usual_bands("Landsat 8 OLI"), index_table()["Phyllic"][0]) is None
