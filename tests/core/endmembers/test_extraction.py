import numpy as np
import pytest
from lithomix.core.endmembers.extraction import Extraction, find_endmembers
from lithomix.core.errors import InputError
from lithomix.core.spectra.library import bundled_library
from real_data import jasper, matched_angles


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


@pytest.mark.parametrize("method", list(Extraction)[:5])
@pytest.mark.parametrize("count", [3, 5])
def test_endmembers_are_found_among_specks_and_hot_pixels(method, count):
    random, endmembers = np.random.default_rng(count), minerals(count)
    fractions = np.vstack(
        [random.dirichlet(np.ones(count), 3000), np.repeat(np.eye(count), 3, axis=0)]
    )
    image = (fractions @ endmembers).T + random.normal(0, 0.002, (25, len(fractions)))
    image[:, :12], image[7, 12:18] = random.normal(0.95, 0.01, (25, 12)), 3.0
    found = find_endmembers(random.permutation(image, axis=1), None, method)
    assert (len(found.spectra), found.strays) == (count, 18)
    assert matched_angles(found.spectra, endmembers)[0].max() < (
        0.06 if method is Extraction.VCA else 0.03
    )


def test_more_endmembers_than_the_bands_allow_are_refused():
    with pytest.raises(InputError, match="at most 4"):
        find_endmembers(np.random.default_rng(0).random((3, 500)), 6)


def test_refining_goes_on_past_a_width_that_fits_worse(data):
    """In these six bands, the four narrower widths all fit worse than N-FINDR's corners."""
    cube, _, reference, _ = jasper(data)
    pixels = cube[5::33].reshape(6, -1)
    single, refined = (
        matched_angles(find_endmembers(pixels, 4, method).spectra, reference[:, 5::33])[0].mean()
        for method in (Extraction.N_FINDR, Extraction.REFINED_SIMPLEX)
    )
    assert refined < 0.5 * single
