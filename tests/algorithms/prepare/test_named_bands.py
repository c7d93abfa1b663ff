"""Images that say what they are only by their band names, tags or sidecars."""

import zipfile

import numpy as np
import pytest
import rasters
import vectors
from lithomix.algorithms.gis.rasters.source import Source
from osgeo import gdal
from qgis.core import QgsProcessingException

ROCK = np.array([0.10, 0.14, 0.20, 0.28, 0.38, 0.30])
LEVEL_2 = [f"SR_B{k}" for k in range(2, 8)]
STORED = np.round((ROCK + 0.2) / 2.75e-5)
MSI = ["B2", "B3", "B4", "B8", "B11", "B12"]
SEVEN = [*(f"B{k}" for k in range(1, 8)), "QA_PIXEL"]  # of TM, or of OLI
OLI_CENTRES = [482, 561, 655, 865, 1609, 2201]
OLI, SURFACE, HYDROXYL, IRON_OXIDE = 5, 4, "Hydroxyl", "Iron oxide"


@pytest.fixture
def image(tmp_path):
    def image(values, names=None, dtype=np.float32, name="export.tif", **settings):
        block = np.tile(np.array(values)[:, None, None], (1, 8, 8)).astype(dtype)
        return rasters.write(tmp_path / name, block, names=names, **settings)

    return image


def pixel(made):
    return rasters.read(made["OUTPUT"])[:, 4, 4]


@pytest.mark.parametrize("order", [range(6), range(7), [7, 5, 0, 6, 4, 1, 3, 2]])
def test_names_beat_position(run, image, order):
    values, names = np.r_[ROCK, 300, 21824], np.array([*LEVEL_2, "ST_B10", "QA_PIXEL"])
    path = image(values[order], names[order].tolist())
    described = run("setbandinfo", INPUT=path, SENSOR=OLI)["OUTPUT"]
    assert "their names" in run.log
    for own in (described, path):
        assert pixel(run("mineralindices", INPUT=own, INDICES=HYDROXYL)) == pytest.approx(
            0.38 / 0.3
        )


def test_position_is_the_last_resort_and_is_said(run, image):
    made = run("setbandinfo", INPUT=image(ROCK), SENSOR=3)
    assert rasters.names(made["OUTPUT"])[-1] == "TM B7" and "position" in run.log
    with pytest.raises(QgsProcessingException, match="not named as those of Landsat 5"):
        run("setbandinfo", INPUT=image(ROCK, LEVEL_2), SENSOR=3)
    made = run("setbandinfo", INPUT=image(ROCK, LEVEL_2[::-1]), SENSOR=OLI, BANDS="2-7")
    assert rasters.names(made["OUTPUT"])[0] == "OLI B7" and "another order" in run.warnings


@pytest.mark.parametrize(
    ("names", "values", "dtype", "expected", "quantity"),
    [
        ([*LEVEL_2, "QA_PIXEL"], [*STORED, 21824], "u2", ROCK, "surface"),
        (["ST_B10", *LEVEL_2], [44178, *STORED], "f8", [*ROCK, 300.0], "surface"),
        ([f"{n}_median" for n in LEVEL_2], ROCK, "f4", ROCK, "surface"),
        ([f"SR_B{k}" for k in (1, 2, 3, 4, 5, 7)], STORED, "u2", ROCK, "surface"),
        ("B2 B3 B4 B5 B6 B7 B10 QA_PIXEL".split(), [*ROCK, 301.5, 0], "f4", [*ROCK, 301.5], "top"),
        ("B2 B3 B4 B5 B6 B7 B10 Fmask".split(), [*ROCK, 26.85, 0], "f4", [*ROCK, 300], "surface"),
        (SEVEN, [*ROCK[:5], 300.5, 0.3, 0], "f4", [*ROCK[:5], 300.5, 0.3], "top"),
        (SEVEN, [0.09, *ROCK, 0], "f4", [0.09, *ROCK], "top"),
        ([*MSI, "SCL"], [*(ROCK * 1e4 - 500).round(), 5], "u2", ROCK - 0.05, "surface"),
        ([*MSI, "B10", "QA60"], [*(ROCK * 1e4).round(), 20, 0], "u2", ROCK, "top"),
        ([*MSI, "NDVI"], [*ROCK, 0.2], "f4", ROCK, "reflectance"),
    ],
)
def test_earth_engine_exports_calibrate(run, image, names, values, dtype, expected, quantity):
    made = run("calibrate", INPUT=image(values, names, dtype))
    assert np.allclose(pixel(made), expected, rtol=2e-4)
    assert rasters.bands(made["OUTPUT"])[0]["QUANTITY"].startswith(quantity)


@pytest.mark.parametrize(
    ("names", "values", "question"),
    [
        (MSI, ROCK * 1e4 + 1000, r"offset of -0\.1"),
        (LEVEL_2, ROCK * 1e4, "more than one scale"),
        (["B2", "B3", "B4"], ROCK[:3], "could be those of"),
        (["B01", "B02", "B3N"], [50, 80, 110], "GAINS"),
        (["B01", "B02", "B3N"], [150, 280, 310], "AST_07"),
        ([f"B{k}" for k in range(2, 8)], ROCK * 3e4 + 5000, "SUN_ELEVATION"),
        ([f"{day}_{n}" for day in (0, 1) for n in LEVEL_2], [*ROCK, *ROCK], "more than once"),
    ],
)
def test_an_ambiguous_export_gets_a_question(run, image, names, values, question):
    with pytest.raises(QgsProcessingException, match=question):
        run("calibrate", INPUT=image(np.round(values, 4), names))


def test_exports_of_dn(run, image):
    aster = image([50, 80, 110, 1500], ["B01", "B02", "B3N", "B13"], "u2")
    made = run("calibrate", INPUT=aster, GAINS="high, high, normal", LEVEL=1, THERMAL=2)
    assert np.allclose(pixel(made), [49 * 0.676, 79 * 0.708, 109 * 0.862, 1499 * 0.005693])
    made = run("calibrate", INPUT=aster, GAINS="normal", SUN_ELEVATION=30)
    assert pixel(made)[0] == pytest.approx(np.pi * 49 * 1.688 / 1848 / 0.5, rel=1e-4)
    assert "mean distance" in run.warnings
    oli = image(np.round(ROCK * 25_000 + 5000), [f"B{k}" for k in range(2, 8)], "u2")
    assert np.allclose(pixel(run("calibrate", INPUT=oli, SUN_ELEVATION=30)), ROCK)
    with pytest.raises(QgsProcessingException, match="in degrees"):
        run("calibrate", INPUT=oli, SUN_ELEVATION=0.52)


def test_a_file_for_each_band_and_its_cloud_mask(run, image):
    files = [image([v], None, "u2", f"area.{n}.tif") for n, v in zip(LEVEL_2, STORED)]
    cloudy = np.where(np.arange(8) < 2, 22280, 21824) * np.ones((8, 1))
    rasters.write(files[0].replace("SR_B2", "QA_PIXEL"), cloudy.astype("u2"))
    made = run("calibrate", INPUT=files[2], MASK_CLOUDS=True)
    assert np.allclose(pixel(made), ROCK, rtol=2e-4)
    assert np.isnan(rasters.read(made["OUTPUT"])[0, 0]).tolist() == [True] * 2 + [False] * 6
    with zipfile.ZipFile(run.folder / "download.zip", "w") as bundle:
        for file in run.folder.glob("area.*"):
            bundle.write(file, file.name)
    stacked = run("stack", INPUT=files)["OUTPUT"]
    built = gdal.BuildVRT(str(run.folder / "all.vrt"), files, separate=True).GetDescription()
    for path in (stacked, built, bundle.filename):
        assert np.allclose(pixel(run("calibrate", INPUT=path)), ROCK, rtol=2e-4)


def test_a_files_own_scale_is_applied_once(run, image):
    path = image((ROCK * 1e4).round(), None, "i2")
    dataset = gdal.Open(path, gdal.GA_Update)
    for k in range(6):
        dataset.GetRasterBand(k + 1).SetScale(1e-4)
    del dataset
    given = {"INPUT": path, "SENSOR": OLI, "BANDS": "2-7", "QUANTITY": SURFACE}
    assert np.allclose(pixel(run("setbandinfo", GAIN="0.0001", **given)), ROCK)
    assert "own scale" in run.warnings
    with pytest.raises(QgsProcessingException, match="applied twice"):
        run("setbandinfo", GAIN="0.001", **given)


def test_collection_2_has_an_offset(run, image):
    path = image(STORED, LEVEL_2, "u2")
    described = run("setbandinfo", INPUT=path, SENSOR=OLI, BANDS="2-7", QUANTITY=SURFACE)["OUTPUT"]
    found = pixel(run("mineralindices", INPUT=described, INDICES=IRON_OXIDE))
    assert found == pytest.approx(2, rel=1e-3)
    for unscaled in (path, run("setbandinfo", INPUT=path, SENSOR=OLI)["OUTPUT"]):
        with pytest.raises(QgsProcessingException, match="offset"):
            run("mineralindices", INPUT=unscaled, INDICES=IRON_OXIDE)
        assert np.allclose(pixel(run("calibrate", INPUT=unscaled)), ROCK, rtol=2e-4)
    with pytest.raises(QgsProcessingException, match="Give both"):
        run("setbandinfo", INPUT=path, GAIN="0.0000275", QUANTITY=SURFACE)
    with pytest.raises(QgsProcessingException, match=r"0\.0000275"):
        run("setbandinfo", INPUT=image(STORED, None, "u2"), QUANTITY=SURFACE)


def test_a_tables_bands_meet_the_images_under_another_spelling(run, image, tmp_path):
    described = run("setbandinfo", INPUT=image(ROCK), SENSOR=7, BANDS="2,3,4,8,11,12")["OUTPUT"]
    spectra = np.roll([ROCK, ROCK[::-1]], 2, axis=1)
    for names in (["B11", "B12", *MSI[:4]], ["B11", "B12", "B02", "B03", "B04", "B08"]):
        rocks = vectors.write_spectra(tmp_path / "r.csv", names, spectra)
        assert np.allclose(
            pixel(run("unmix", INPUT=described, ENDMEMBERS=rocks)), [1, 0], atol=1e-5
        )


def test_wavelengths_and_gains_wherever_they_are_kept(image, tmp_path):
    listed = ", ".join(map(str, OLI_CENTRES))
    in_names = image(ROCK, [f"{c / 1000} um" for c in OLI_CENTRES], name="a.tif")
    with_units = image(ROCK, wavelengths=[f"{c} nm" for c in OLI_CENTRES], name="b.tif")
    beside = image((ROCK * 1e4).round() + 1000, None, "u2", "c.tif")
    (tmp_path / "c.hdr").write_text(
        "ENVI\nsamples = 8\nlines = 8\nbands = 6\nfile type = TIFF\n"
        f"wavelength = {{{listed}}}\ndata gain values = {{{', '.join(['0.0001'] * 6)}}}\n"
        f"data offset values = {{{', '.join(['-0.1'] * 6)}}}\nsun elevation = 41.5\n"
    )
    tagged = image((ROCK * 1e4).round(), None, "i2", "d.tif")
    gdal.Open(tagged, gdal.GA_Update).SetMetadata({"scale_factor": "0.0001", "wavelengths": listed})
    for source in map(Source, (in_names, with_units, beside, tagged)):
        assert np.allclose([band.wavelength for band in source.bands], OLI_CENTRES)
        assert np.allclose(source.glimpse()[:, 0], ROCK)
    assert Source(beside).bands[0].sun_elevation == 41.5


def test_an_edited_header_beats_its_cached_copy(image, tmp_path):
    path, header = image(ROCK, name="cube.bsq", driver="ENVI"), tmp_path / "cube.hdr"
    (tmp_path / "cube.bsq.aux.xml").unlink(missing_ok=True)
    plain = header.read_text()
    header.write_text(plain + "wavelength = {400, 500, 600, 700, 800, 900}\n")
    dataset = gdal.Open(path)
    dataset.GetRasterBand(2).SetMetadataItem("wavelength", "555")
    del dataset
    assert Source(path).bands[1].wavelength == 555
    header.write_text(plain + "wavelength = {1, 2, 2.1, 2.2, 2.3, 2.4}\nbbl = {0, 1, 1, 1, 1, 1}\n")
    assert [band.wavelength for band in Source(path).bands] == [2000, 2100, 2200, 2300, 2400]
    assert gdal.GetConfigOption("GDAL_PAM_ENABLED") is None


@pytest.mark.parametrize("column", [50, 55])
def test_tiles_are_not_stacked_in_silence(run, tmp_path, column):
    values = np.random.default_rng(0).uniform(0.1, 0.3, (4, 30, 55))
    corners = [(rasters.WEST + 30 * own, rasters.NORTH) for own in (0, column)]
    tiles = [
        rasters.write(tmp_path / f"{k}.tif", values, origin=at) for k, at in enumerate(corners)
    ]
    shapes = [(name, vectors.box(0, 15 * k, 100, 15)) for k, name in enumerate("AB")]
    units = vectors.write_map(tmp_path / "m.gpkg", shapes)
    with pytest.raises(QgsProcessingException, match=r"look like tiles.*Mosaic"):
        run("mapgeology", INPUT=tiles, UNITS=units, FIELD="unit")
    if column == 50:
        assert rasters.read(run("stack", INPUT=tiles)["OUTPUT"]).shape == (8, 30, 5)
        assert "9% of their ground" in run.warnings
