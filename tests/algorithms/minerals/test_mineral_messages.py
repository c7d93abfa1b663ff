"""What the mineral tools say about inputs that do not suit them."""

import numpy as np
import pytest
import rasters
import real_data
import vectors
from qgis.core import QgsProcessingException

SCALE_FREE = ["matchspectra", "mineralindices", "absorptionfeatures"]


@pytest.fixture
def jasper(data, tmp_path):
    """Writes the real scene, of which about a third is trees."""
    cube, centres, _, _ = real_data.jasper(data)

    def write(scale=1):
        return rasters.write(tmp_path / f"{scale}.tif", cube * scale, wavelengths=centres)

    return write


@pytest.mark.parametrize(
    "tool",
    ["matchspectra", "simulatehyperspectral", "mineralindices", "absorptionfeatures", "maskcover"],
)
def test_tools_say_when_they_need_wavelengths(run, tmp_path, tool):
    with pytest.raises(QgsProcessingException, match="wavelength.*Set band information"):
        run(tool, INPUT=rasters.write(tmp_path / "a.tif", np.full((6, 2, 2), 0.3)))


@pytest.mark.parametrize("tool", ["matchspectra", "simulatehyperspectral", "absorptionfeatures"])
def test_tools_say_when_they_need_reflectance(run, sample, tool):
    with pytest.raises(QgsProcessingException, match="reflectance.*Calibrate"):
        run(tool, INPUT=run("calibrate", INPUT=sample["LANDSAT"], LEVEL=2)["OUTPUT"])


def test_indices_of_radiance_come_with_a_warning(run, sample):
    run("mineralindices", INPUT=run("calibrate", INPUT=sample["LANDSAT"], LEVEL=2)["OUTPUT"])
    assert "not reflectance" in run.warnings and "Calibrate" in run.warnings


@pytest.mark.parametrize("tool", SCALE_FREE)
def test_large_values_of_unknown_kind_are_doubted_but_give_the_same(run, jasper, tool):
    plain = rasters.read(run(tool, INPUT=jasper())["OUTPUT"])
    assert "needs reflectance" not in run.warnings
    scaled = rasters.read(run(tool, INPUT=jasper(4096))["OUTPUT"])
    assert "needs reflectance" in run.warnings
    np.testing.assert_allclose(scaled, plain, rtol=1e-5)


def test_dark_ground_is_no_clash_of_units_for_the_angle(run, jasper):
    run("matchspectra", INPUT=jasper(0.1))
    assert "differ in scale" not in run.warnings
    run("matchspectra", INPUT=jasper(0.1), METHOD=1)
    assert "differ in scale" in run.warnings


def test_absorptions_above_the_atmosphere_are_doubted(run, sample):
    run("absorptionfeatures", INPUT=run("calibrate", INPUT=sample["LANDSAT"])["OUTPUT"])
    assert "Run Atmospheric correction" in run.warnings


@pytest.mark.parametrize(
    "tool, options",
    [
        ("matchspectra", {"METHOD": 3, "RANGE": "2050,2400"}),
        ("absorptionfeatures", {"RANGE": "2100,2400"}),
        ("mineralindices", {}),
        ("transform", {"METHOD": 2}),
    ],
)
def test_plants_are_warned_of_until_they_are_masked(run, jasper, tool, options):
    path = jasper()
    run(tool, INPUT=path, **options)
    assert "green plants" in run.warnings
    run(tool, INPUT=path, MASK=run("maskcover", INPUT=path)["OUTPUT"], **options)
    assert "green plants" not in run.warnings


def test_spectra_of_dn_are_not_identified_against_reflectance(run, sample):
    image = run("calibrate", INPUT=sample["LANDSAT"], LEVEL=2)["OUTPUT"]
    spectra = run("findendmembers", INPUT=image, COUNT=3)["OUTPUT"]
    with pytest.raises(QgsProcessingException, match="DN or radiance.*Calibrate"):
        run("identifyspectra", INPUT=spectra)
    own = vectors.rows(run("identifyspectra", INPUT=spectra, LIBRARY=spectra, MATCHES=1)["OUTPUT"])
    assert [row["sample"] for row in own] == [row["name"] for row in vectors.rows(spectra)]


def test_a_poor_fit_and_an_unfit_library_are_warned_of(run, tmp_path):
    x = np.arange(2000.0, 2451, 10)
    calcite = 0.5 - 0.1 * np.exp(-(((x - 2335) / 35) ** 2))
    noise = np.random.default_rng(0).uniform(0.4, 0.5, len(x))
    table = vectors.write_spectra(tmp_path / "a.csv", x, [calcite, noise], ["dip", "static"])
    run("identifyspectra", INPUT=table, METHOD=3)
    assert "doubt their names: static." in run.warnings
    run("identifyspectra", INPUT=table, METHOD=4)
    assert "often fails on this library" in run.warnings
