import numpy as np
from lithomix.core.unmixing.smoothing import smoothed
from scipy.ndimage import gaussian_filter


def test_smoothing_is_a_gaussian_where_there_is_no_contact():
    values = np.random.default_rng(0).random((2, 30, 30))
    expected = gaussian_filter(values, (0, 1.5, 1.5), truncate=2)[:, 3:-3, 3:-3]
    np.testing.assert_allclose(smoothed(values, np.zeros((1, 30, 30)), 1.5), expected, atol=1e-5)


def test_smoothing_keeps_a_dyke_one_pixel_wide():
    dyke = np.eye(40)[None]
    guide = np.random.default_rng(0).normal(size=(3, 40, 40)) + 6 * dyke
    np.testing.assert_array_equal(smoothed(dyke, guide, 3) > 0.5, dyke[:, 6:-6, 6:-6] > 0)
