import numpy as np
import pytest
import rasters
import real_data
import vectors
from qgis.core import QgsProcessingException

MINERALS = (
    "Alunite HS295",
    "Calcite WS272",
    "Kaolinite CM9",
    "Muscovite GDS111",
    "Hematite WS161",
    "Albite",
)
CENTRES = np.arange(450.0, 2451, 10)


@pytest.fixture
def minerals(run, tmp_path):
    """Makes an image with one pixel of each mineral, in a sensor's bands or in narrow ones."""

    def make(sensor=None):
        library = vectors.spectra(run("importlibrary", FILTER=", ".join(MINERALS))["OUTPUT"])
        spectra = [
            next(own for name, own in library.items() if name.startswith(wanted))
            for wanted in MINERALS
        ]
        centres, widths = (CENTRES, [10] * len(CENTRES)) if sensor is None else sensor
        values = [
            [np.nanmean(y[np.abs(x - centre) <= width / 2]) for x, y in spectra]
            for centre, width in zip(centres, widths)
        ]
        return rasters.write(
            tmp_path / "minerals.tif", np.array(values)[:, None], wavelengths=centres, fwhm=widths
        )

    return make


OLI = ([443, 482, 561, 655, 865, 1609, 2201], [16, 60, 57, 37, 28, 85, 187])
ASTER = ([556, 659, 807, 1655, 2165, 2208, 2264, 2334, 2398], [80, 63, 105, 93, 37, 40, 48, 71, 67])


@pytest.mark.parametrize("method", range(4))
def test_each_method_names_the_minerals(run, minerals, method):
    made = run("matchspectra", INPUT=minerals(), METHOD=method, RANGE="2050,2400" * (method == 3))[
        "OUTPUT"
    ]
    assert [rasters.class_names(made)[k] for k in rasters.read(made).ravel()[:4]] == [
        name.split()[0] for name in MINERALS[:4]
    ]


def test_kaolinite_with_mica_is_not_mapped_as_halloysite(run, minerals, tmp_path):
    spectra = rasters.read(minerals())
    impure = 0.75 * spectra[..., 2:3] + 0.25 * spectra[..., 3:4]
    path = rasters.write(tmp_path / "a.tif", impure, wavelengths=CENTRES, fwhm=10)
    made = run("matchspectra", INPUT=path, METHOD=3, RANGE="2050,2400")["OUTPUT"]
    assert rasters.class_names(made)[rasters.read(made).item()] == "Kaolinite"
    named = run("matchspectra", INPUT=path, METHOD=3, FILTER="halloysite, alunite")["OUTPUT"]
    assert "Halloysite" in rasters.class_names(named)


def test_mica_is_not_named_after_a_sample_that_holds_some(run, data, tmp_path):
    centres, names, values = real_data.usgs_aviris(data)
    used = (centres > 2000) & (centres < 2450)
    micas = values[[name.startswith("Muscovite ") for name in names]][:, used]
    micas = micas[np.isfinite(micas).all(axis=1)]
    path = rasters.write(tmp_path / "a.tif", micas.T[:, None], wavelengths=centres[used], fwhm=10)
    made = run("matchspectra", INPUT=path, METHOD=3, RANGE="2050,2400")["OUTPUT"]
    mapped = {rasters.class_names(made)[k] for k in rasters.read(made).ravel()}
    assert mapped <= {"Muscovite", "Illite", "Paragonite", "Montmorillonite"}

    table = vectors.write_spectra(tmp_path / "a.csv", centres[used], micas)
    listed = vectors.rows(run("identifyspectra", INPUT=table, METHOD=3)["OUTPUT"])
    assert not {row["match"] for row in listed} & {"Goethite", "Microcline", "Desert varnish"}
    named = run("identifyspectra", INPUT=table, METHOD=3, FILTER="goethite")["OUTPUT"]
    assert {row["match"] for row in vectors.rows(named)} == {"Goethite"}


def test_feature_fit_names_iron_oxide_where_iron_absorbs(run, minerals):
    made = run("matchspectra", INPUT=minerals(), METHOD=3, RANGE="450,1300")["OUTPUT"]
    assert rasters.class_names(made)[rasters.read(made).ravel()[4]] == "Hematite"


def test_angles_equal_spectral_pythons_and_the_threshold_unclassifies(run, data, tmp_path):
    spectral = pytest.importorskip("spectral")
    cube, centres, reference, _ = real_data.jasper(data)
    library = vectors.write_spectra(tmp_path / "l.csv", centres, reference)
    made = run(
        "matchspectra",
        INPUT=rasters.write(tmp_path / "a.tif", cube, wavelengths=centres),
        LIBRARY=library,
        THRESHOLD=0.1,
        SCORES=True,
    )
    angles = spectral.spectral_angles(cube.transpose(1, 2, 0).astype(float), reference).transpose(
        2, 0, 1
    )
    np.testing.assert_allclose(rasters.read(made["SCORES"]), angles, atol=1e-6)
    np.testing.assert_array_equal(
        rasters.read(made["OUTPUT"])[0], (angles.argmin(axis=0) + 1) * (angles.min(axis=0) <= 0.1)
    )


def test_the_continuum_equals_spectral_pythons(run, minerals):
    spectral = pytest.importorskip("spectral")
    path = minerals()
    made = run("absorptionfeatures", INPUT=path, RANGE="2100,2400", CONTINUUM_REMOVED=True)
    used = (CENTRES >= 2100) & (CENTRES <= 2400)
    expected = spectral.remove_continuum(
        np.ascontiguousarray(rasters.read(path)[used, 0].T), CENTRES[used]
    )
    np.testing.assert_allclose(rasters.read(made["CONTINUUM_REMOVED"])[:, 0].T, expected, atol=1e-6)
    assert rasters.read(made["OUTPUT"])[0, 0, :3] == pytest.approx([2168, 2338, 2205], abs=5)


def test_real_usgs_samples_that_are_not_bundled_are_identified(run, data):
    library = run(
        "importlibrary",
        INPUT=str(data / "spectra/formats/usgs_splib06_ascii"),
        FILTER="GDS84, Kaolinite CM3, GDS107",
    )["OUTPUT"]
    rows = vectors.rows(
        run("identifyspectra", INPUT=library, METHOD=3, RANGE="2050,2400", REPORT=True)["OUTPUT"]
    )
    assert [row["rank"] for row in rows] == [1, 2, 3, 4, 5] * 6
    assert all(row["name"].startswith(row["match"]) for row in rows[:20:5])
    assert all(
        one["score"] >= other["score"] for one, other in zip(rows, rows[1:]) if other["rank"] > 1
    )


def test_nearest_neighbours_reports_held_out_accuracy(run, tmp_path):
    random = np.random.default_rng(0)
    means = random.uniform(0.2, 0.6, (3, 30))
    library = vectors.write_spectra(
        tmp_path / "l.csv",
        CENTRES[:30],
        np.repeat(means, 5, axis=0) + random.normal(0, 0.02, (15, 30)),
        list("aaaaabbbbbccccc"),
    )
    made = run(
        "identifyspectra",
        INPUT=vectors.write_spectra(tmp_path / "q.csv", CENTRES[:30], means[::-1]),
        LIBRARY=library,
        METHOD=4,
        REPORT=True,
    )
    assert [(row["match"], row["score"]) for row in vectors.rows(made["OUTPUT"])] == [
        ("c", 1),
        ("b", 1),
        ("a", 1),
    ]
    assert made["OVERALL"] == 1 and "often fails" not in run.warnings


def test_simulated_kaolinite_shows_its_absorption(run, minerals):
    made = run("simulatehyperspectral", INPUT=minerals(OLI), COEFFICIENTS=True, RMSE=True)
    assert (
        "no independent detection" in run.warnings and len(rasters.names(made["COEFFICIENTS"])) == 4
    )
    centres = np.array([float(band["wavelength"]) for band in rasters.bands(made["OUTPUT"])])
    swir, real = (centres > 2000) & (centres < 2400), rasters.read(minerals())[:, 0, 2]
    simulated = rasters.read(made["OUTPUT"])[:, 0, 2]
    assert np.corrcoef(simulated[swir], np.interp(centres[swir], CENTRES, real))[0, 1] > 0.885
    assert np.abs(simulated - np.interp(centres, CENTRES, real)).mean() < 0.03


def test_a_synthetic_mix_of_kaolinite_and_mud_is_simulated_as_kaolinite(run, data, tmp_path):
    centres, names, values = real_data.usgs_aviris(data)
    own, mud, library = (
        values[next(k for k, name in enumerate(names) if name.startswith(wanted))]
        for wanted in ("Kaolinite CM3", "Stonewall_Playa", "Kaolinite CM9")
    )
    pixel = [np.nanmean((own / 4 + mud * 0.75)[abs(centres - c) <= w / 2]) for c, w in zip(*OLI)]
    path = rasters.write(tmp_path / "a.tif", np.reshape(pixel, (-1, 1, 1)), wavelengths=OLI[0])
    made = run("simulatehyperspectral", INPUT=path)["OUTPUT"]
    x = np.array([float(band["wavelength"]) for band in rasters.bands(made)])
    swir = (x >= 2000) & (x <= 2400)
    x, y = x[swir], rasters.read(made).ravel()[swir]
    assert x[np.where(x < 2280, y, 1).argmin()] == pytest.approx(2205, abs=10)
    assert np.corrcoef(y, np.interp(x, centres[-60:], library[-60:]))[0, 1] >= 0.885


def test_a_mixture_of_the_users_patterns_is_simulated_exactly(run, tmp_path):
    x = np.arange(400.0, 2501, 5)
    patterns = vectors.write_spectra(tmp_path / "p.csv", x, [x / 5000, 0.2 + 0 * x])
    image = rasters.write(
        tmp_path / "a.tif",
        (np.array(OLI[0]) / 10000 + 0.1)[:, None, None],
        wavelengths=OLI[0],
        fwhm=OLI[1],
    )
    made = run(
        "simulatehyperspectral", INPUT=image, PATTERNS=patterns, SUPPLEMENT="none", SENSOR="EnMAP"
    )["OUTPUT"]
    centres = np.array([float(band["wavelength"]) for band in rasters.bands(made)])
    np.testing.assert_allclose(rasters.read(made).ravel(), centres / 10000 + 0.1, atol=1e-5)


def test_indices_are_those_that_the_bands_allow(run, minerals, sample):
    path = minerals(ASTER)
    made, bands = (
        run("mineralindices", INPUT=path)["OUTPUT"],
        dict(enumerate(rasters.read(path), start=1)),
    )
    values = dict(zip(rasters.names(made), rasters.read(made)))
    np.testing.assert_allclose(values["AlOH"], (bands[5] + bands[7]) / bands[6], rtol=1e-6)
    np.testing.assert_allclose(
        values["Ferrous iron"], bands[5] / bands[3] + bands[1] / bands[2], rtol=1e-6
    )
    assert "Iron oxide" not in values and "Thermal quartz" not in values
    thermal = (run("calibrate", INPUT=sample["ASTER"], THERMAL=k)["OUTPUT"] for k in (0, 2))
    from_kelvin, from_radiance = (
        rasters.read(run("mineralindices", INPUT=path, INDICES=["Thermal quartz"])["OUTPUT"])
        for path in thermal
    )
    np.testing.assert_allclose(from_kelvin, from_radiance, rtol=1e-4)
    with pytest.raises(QgsProcessingException, match="lacks the bands for Phyllic"):
        run("mineralindices", INPUT=sample["landsat"], INDICES=["Phyllic"])


def test_pca_mnf_and_the_stretch(run, sample):
    image = rasters.read(sample["aster"])[:9].astype(float)
    made = [
        run(
            "transform",
            INPUT=sample["aster"],
            METHOD=method,
            BANDS="1-9",
            LOADINGS=True,
            REPORT=True,
        )
        for method in (0, 1, 3)
    ]
    pca, mnf, stretch = (rasters.read(own["OUTPUT"]).astype(float) for own in made)
    variances = np.linalg.eigvalsh(np.cov(image.reshape(9, -1)))[::-1]
    np.testing.assert_allclose(np.cov(pca.reshape(9, -1)), np.diag(variances), atol=1e-8)
    assert [row["variance"] for row in vectors.rows(made[0]["LOADINGS"])] == pytest.approx(
        variances
    )
    np.testing.assert_allclose(np.cov(np.diff(mnf).reshape(9, -1)) / 2, np.eye(9), atol=1e-4)
    np.testing.assert_allclose(np.corrcoef(stretch.reshape(9, -1)), np.eye(9), atol=1e-4)
    np.testing.assert_allclose(stretch.mean(axis=(1, 2)), image.mean(axis=(1, 2)), atol=1e-6)


@pytest.mark.parametrize("sensor", [OLI, ASTER])
def test_crosta_makes_each_mineral_bright(run, minerals, tmp_path, sensor):
    random, spectra = np.random.default_rng(0), rasters.read(minerals(sensor))[:, 0]
    clay, iron = np.zeros((2, 40, 40))
    clay[:4], iron[-4:] = 0.5, 0.8
    image = np.tensordot(spectra[:, [2, 4, 5]], [clay, iron, 1 - clay - iron], 1)
    image = image * random.uniform(0.5, 1, (40, 40)) + random.normal(0, 0.002, image.shape)
    path = rasters.write(tmp_path / "a.tif", image, wavelengths=sensor[0])
    made = run("transform", INPUT=path, METHOD=2, REPORT=True)["OUTPUT"]
    assert rasters.names(made) == ["Hydroxyl", "Iron oxide"]
    for band, own in zip(rasters.read(made), (clay, iron)):
        assert band[own > 0].mean() > band[4:-4].mean() + 2 * band[4:-4].std()


def test_crosta_picks_the_textbook_components_of_a_real_scene(run, data, tmp_path):
    """Those whose two telling bands have the strongest opposed loadings (Loughlin 1991)."""
    image = rasters.read(real_data.mapped_scenes(data)["sistan"][0][0])[:, 50:250, 50:250]
    path = rasters.write(tmp_path / "a.tif", image, wavelengths=OLI[0][1:])
    made = rasters.read(run("transform", INPUT=path, METHOD=2)["OUTPUT"])
    for band, (used, bright, dark) in zip(made, (([0, 3, 4, 5], 2, 3), ([0, 2, 3, 4], 1, 0))):
        pixels = image[used].reshape(4, -1).astype(float)
        axes = np.linalg.eigh(np.cov(pixels))[1].T
        axis = axes[np.argmin(axes[:, bright] * axes[:, dark])]
        assert np.corrcoef(band.ravel(), np.sign(axis[bright]) * axis @ pixels)[0, 1] > 0.9999
