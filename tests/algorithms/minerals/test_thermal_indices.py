import numpy as np
import pytest
import rasters

# From the ASTER User Handbook: radiance per DN, and each band's centre in micrometres.
GAINS = np.array([0.006882, 0.006780, 0.006590, 0.005693, 0.005225])[:, None]
CENTRES = np.array([8.291, 8.634, 9.075, 10.657, 11.318])[:, None]
# Grey rock, limestone and sandstone, each at 280 K and at 325 K.
EMISSIVITY = np.repeat(
    [[0.96] * 5, [0.96, 0.96, 0.96, 0.96, 0.92], [0.8, 0.86, 0.78, 0.95, 0.96]], 2, axis=0
).T
KELVIN = np.tile([280.0, 325.0], 3)
RADIANCE = EMISSIVITY * 1.191042e8 / CENTRES**5 / np.expm1(14387.77 / (CENTRES * KELVIN))


def check(path):
    e10, e11, e12, e13, e14 = EMISSIVITY
    expected = [e11**2 / (e10 * e12), e13 / e14, e12 / e13]
    np.testing.assert_allclose(rasters.read(path)[:, 0], expected, atol=0.003)


@pytest.mark.parametrize("thermal", [0, 1, 2, 4])
def test_they_describe_the_rock_whatever_calibrate_wrote(run, tmp_path, thermal):
    for code, stored in enumerate(np.round(RADIANCE / GAINS + 1).astype(np.uint16), start=10):
        name = f"AST_L1T_00407212005191137_20250519103107_TIR_B{code}.tif"
        path = rasters.write(tmp_path / name, stored[None], 90)
    image = run("calibrate", INPUT=path, THERMAL=thermal)["OUTPUT"]
    made = run("mineralindices", INPUT=image)["OUTPUT"]
    check(made)
    alone = run("mineralindices", INPUT=image, INDICES=["Thermal quartz"])["OUTPUT"]
    np.testing.assert_array_equal(rasters.read(alone)[0], rasters.read(made)[0])


@pytest.mark.parametrize(("values", "taken"), [(RADIANCE, "radiance"), (EMISSIVITY, "emissivity")])
def test_bands_that_do_not_say_what_they_hold_are_judged_aloud(run, tmp_path, values, taken):
    path = rasters.write(tmp_path / "tir.tif", values[:, None], wavelengths=1000 * CENTRES[:, 0])
    check(run("mineralindices", INPUT=path)["OUTPUT"])
    assert f"taken for {taken}" in run.warnings
    path = rasters.write(path, 1e4 * values[:, None], wavelengths=1000 * CENTRES[:, 0])
    run("mineralindices", INPUT=path)
    assert "may follow temperature" in run.warnings
