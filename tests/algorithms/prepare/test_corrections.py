import re

import numpy as np
import pytest
import rasters
import real_data
import vectors
from osgeo import gdal
from qgis.core import QgsProcessingException

TOA = {
    "QUANTITY": "top-of-atmosphere reflectance",
    "TOA_GAIN": 1,
    "TOA_OFFSET": 0,
    "SUN_ELEVATION": 50,
    "SUN_AZIMUTH": 140,
    "ACQUIRED": "2002-07-01",
}


def test_cost_ignores_fill_and_strays_and_its_log_can_be_typed_back(run, tmp_path):
    values = np.random.default_rng(0).uniform(0.15, 0.4, (3, 150, 150))
    values[:, :10, :10], values[:, 50, :4], values[:, :, -20:] = (
        [[[0.08]], [[0.04]], [[0.02]]],
        0.001,
        0,
    )
    values[2] *= 1000
    path = rasters.write(tmp_path / "a.tif", values, wavelengths=[480, 830, 11000], tags=TOA)
    made = rasters.read(run("atmosphericcorrect", INPUT=path, REPORT=True)["OUTPUT"])[:, :, :-20]
    expected = (values[:2, :, :-20] - [[[0.08]], [[0.04]]]) / np.sin(np.radians(50)) + 0.01
    np.testing.assert_allclose(made[:2], expected, atol=1e-6)
    np.testing.assert_allclose(made[2], values[2, :, :-20], rtol=1e-6)
    typed = re.search("Dark values: (.*)", run.log)[1].replace("0.04", "0.03")
    again = rasters.read(
        run("atmosphericcorrect", INPUT=path, METHOD=1, DARK_VALUES=typed)["OUTPUT"]
    )
    np.testing.assert_allclose(again[:2, 70, 70], values[:2, 70, 70] - [0.07, 0.02], atol=1e-6)


@pytest.mark.parametrize("method", range(3))
def test_dn_radiance_and_reflectance_correct_alike(run, sample, method):
    images = (
        run("calibrate", INPUT=sample["LANDSAT"], LEVEL=level)["OUTPUT"] for level in range(3)
    )
    first, *others = (
        rasters.read(run("atmosphericcorrect", INPUT=image, METHOD=method)["OUTPUT"])
        for image in images
    )
    np.testing.assert_allclose(others, [first] * 2, atol=1e-4)


def test_a_stack_of_two_dates_corrects_as_each_would_alone(run, sample):
    low = run("calibrate", INPUT=sample["LANDSAT"], SUN_ELEVATION=25)["OUTPUT"]
    apart = [
        rasters.read(run("atmosphericcorrect", INPUT=path)["OUTPUT"])
        for path in (sample["landsat"], low)
    ]
    together = run(
        "atmosphericcorrect", INPUT=run("stack", INPUT=[sample["landsat"], low])["OUTPUT"]
    )["OUTPUT"]
    np.testing.assert_array_equal(rasters.read(together), np.concatenate(apart))


def test_radiative_transfer_with_a_dem_and_water_bands(run, tmp_path):
    path = rasters.write(
        tmp_path / "a.tif",
        np.full((4, 2, 2), 0.2),
        wavelengths=[480, 1380, 1650, 2900],
        fwhm=10,
        tags=TOA,
    )
    dem = rasters.write(tmp_path / "dem.tif", np.array([[100.0, 3000], [-9999, 100]]))
    made = run(
        "atmosphericcorrect",
        INPUT=path,
        METHOD=2,
        VISIBILITY=30,
        DEM=dem,
        ELEVATION=100,
        REPORT=True,
    )
    assert [band.get("bbl") for band in rasters.bands(made["OUTPUT"])] == [None, "0", None, "0"]
    assert "mid-latitude summer" in run.log and made["AOT_USED"] == pytest.approx(0.1991, abs=1e-3)
    low, high = (
        rasters.read(
            run("atmosphericcorrect", INPUT=path, METHOD=2, VISIBILITY=30, ELEVATION=metres)[
                "OUTPUT"
            ]
        )[0, 0, 0]
        for metres in (100, 3000)
    )
    np.testing.assert_allclose(
        rasters.read(made["OUTPUT"])[0], [[low, high], [low, low]], atol=1e-6
    )
    assert high > low + 0.01


def test_haze_is_estimated_from_a_dark_object_or_else_assumed(run, sample, tmp_path):
    made = run("atmosphericcorrect", INPUT=sample["landsat"], METHOD=2, ELEVATION=1400)
    assert "estimated from the dark values" in run.log
    assert np.quantile(rasters.read(made["OUTPUT"])[:3], 0.001, axis=(1, 2)).min() == pytest.approx(
        0.01, abs=0.005
    )
    desert = gdal.Translate(
        str(tmp_path / "dry.tif"), sample["landsat"], srcWin=(0, 0, 240, 200)
    ).GetDescription()
    run("atmosphericcorrect", INPUT=desert, METHOD=2, ELEVATION=1400)
    assert "default visibility of 40 km" in run.warnings


@pytest.mark.parametrize("method", [0, 1])
def test_real_ridges_lose_their_shading(run, data, tmp_path, method):
    scene = real_data.november_ridges(data, tmp_path)
    made = run("terraincorrect", METHOD=method, ILLUMINATION=True, REPORT=True, **scene)
    light, before, after = (
        rasters.read(path).reshape(-1, 90000)
        for path in (made["ILLUMINATION"], scene["INPUT"], made["OUTPUT"])
    )
    assert np.corrcoef(light, before)[0, 5] == pytest.approx(0.73, abs=0.015)
    assert np.abs(np.corrcoef(light, after)[0, 1:]).max() < 0.1
    assert after.min() > 0 and after.max() < 255


def hills(size):
    """A DEM at this pixel size, and cos i and the slope's cosine on the image's 30 m pixels."""
    x, y = np.meshgrid(*[(np.arange(2400 // size) + 0.5) * size] * 2)
    east, south = np.meshgrid(*[(np.arange(80) + 0.5) * 30] * 2)
    normal = np.array([-0.4 * np.cos(east / 400), -0.3 * np.sin(south / 300), np.ones((80, 80))])
    normal /= np.linalg.norm(normal, axis=0)
    sun = (
        np.cos(np.radians(50)) * np.sin(np.radians(140)),
        np.cos(np.radians(50)) * np.cos(np.radians(140)),
        np.sin(np.radians(50)),
    )
    return 160 * np.sin(x / 400) + 90 * np.cos(y / 300), np.tensordot(sun, normal, 1), normal[2]


@pytest.mark.parametrize(
    ("method", "size", "geographic"),
    [(0, 30, False), (1, 10, False), (2, 30, False), (3, 60, False), (0, 30, True)],
)
def test_each_method_undoes_its_own_model(run, tmp_path, method, size, geographic):
    dem, light, slope = hills(size)
    cos_z = np.sin(np.radians(50))
    seen = (
        0.3
        * [
            (light / cos_z) ** 0.6,
            (light + 0.4) / (cos_z + 0.4),
            (light + 0.4) / (cos_z + 0.4),
            light / cos_z,
        ][method]
    )
    dem[20, 20] = -32768
    placed = (
        {"transform": (10, 30 / 55800, 0, 60.01, 0, -30 / 111412), "epsg": 4326}
        if geographic
        else {}
    )
    image = rasters.write(tmp_path / "a.tif", seen, wavelengths=[800], tags=TOA, **placed)
    made = rasters.read(
        run(
            "terraincorrect",
            INPUT=image,
            DEM=rasters.write(tmp_path / "d.tif", dem, size, **placed),
            METHOD=method,
        )["OUTPUT"]
    )[0]
    expected = 0.3 * ((cos_z * slope + 0.4) / (cos_z + 0.4) if method == 2 else 1)
    assert np.nanquantile(np.abs(made / expected - 1)[2:-2, 2:-2], 0.99) < 0.015
    assert np.isnan(made).sum() < 20 and np.nanmax(made) < 0.5


def test_cliffs_in_their_own_shadow_stay_tame(run, tmp_path):
    dem = rasters.write(tmp_path / "d.tif", 8 * hills(30)[0])
    image = rasters.write(tmp_path / "a.tif", np.full((80, 80), 0.1), tags=TOA)
    made = rasters.read(run("terraincorrect", INPUT=image, DEM=dem, METHOD=3)["OUTPUT"])
    assert made.min() > 0 and made.max() == pytest.approx(0.4)
    with pytest.raises(QgsProcessingException, match="SUN_ELEVATION"):
        run("terraincorrect", INPUT=dem, DEM=dem)


def test_maskcover(run, tmp_path):
    covers = {
        "rock": [0.15, 0.2, 0.26, 0.35],
        "sand": [0.38, 0.5, 0.58, 0.7],
        "grass": [0.08, 0.04, 0.45, 0.2],
        "lake": [0.1, 0.08, 0.06, 0.01],
        "cloud": [0.6, 0.6, 0.62, 0.5],
        "snow": [0.3, 0.3, 0.3, 0.03],
        "shadow": [0.02, 0.02, 0.03, 0.04],
    }
    path = rasters.write(
        tmp_path / "a.tif",
        np.array(list(covers.values())).T[:, None],
        wavelengths=[560, 660, 830, 1650],
    )
    assert rasters.read(run("maskcover", INPUT=path)["OUTPUT"]).ravel().tolist() == [
        1,
        1,
        0,
        0,
        0,
        0,
        0,
    ]
    assert rasters.read(
        run("maskcover", INPUT=path, COVERS=[0, 3], SHADOW=0.01)["OUTPUT"]
    ).ravel().tolist() == [1, 1, 0, 1, 1, 1, 1]


def test_whitedark_by_column_with_a_panel_curve(run, tmp_path):
    random = np.random.default_rng(0)
    truth, panel = random.uniform(0.1, 0.9, (3, 7, 40)), np.array([0.9, 0.8, 0.7])[:, None, None]
    gains, dark = random.uniform(2000, 3000, (3, 1, 40)), random.uniform(100, 200, (3, 1, 40))
    gains[0, 0, 5], gains[1, 0, 9] = 3, 9000
    frames = {
        "INPUT": truth * gains + dark,
        "WHITE": np.tile(panel * gains + dark, (1, 3, 1)),
        "DARK": dark,
    }
    paths = {
        name: rasters.write(
            tmp_path / f"{name}.tif", np.minimum(own, 4095), None, wavelengths=[500, 600, 700]
        )
        for name, own in frames.items()
    }
    (tmp_path / "panel.txt").write_text(
        "".join(f"{nm},{140 - nm / 10}\n" for nm in range(450, 760, 5))
    )
    made = run("whitedark", PANEL=str(tmp_path / "panel.txt"), **paths)["OUTPUT"]
    truth[0, :, 5] = truth[1, :, 9] = np.nan
    np.testing.assert_allclose(rasters.read(made), truth, atol=1e-5)
    assert "1 are dead and 1 saturated" in run.warnings
    with pytest.raises(QgsProcessingException, match="swapped"):
        run("whitedark", INPUT=paths["INPUT"], WHITE=paths["DARK"], DARK=paths["WHITE"])


def test_whitedark_halves_the_stripes_of_a_real_camera(run, data, tmp_path):
    white, black = real_data.specim(data, "white"), real_data.specim(data, "black")
    frames = {"INPUT": white[:, :1], "WHITE": white[:, 1:], "DARK": black}
    made = run(
        "whitedark",
        **{
            name: rasters.write(tmp_path / name, own, None, driver="ENVI")
            for name, own in frames.items()
        },
    )
    assert real_data.striping(rasters.read(made["OUTPUT"])) < 0.55 * real_data.striping(
        white[:, :1] - black.mean(axis=1, keepdims=True)
    )


def test_six_panels_make_samples_agree_under_full_and_dim_light(run, tmp_path):
    random, centres = np.random.default_rng(0), np.linspace(450, 950, 20)
    panels, samples = [94, 80, 50, 18, 10, 5], 0.3 + 0.2 * np.sin(centres / [[60], [140]])
    scene = np.kron(
        np.vstack([np.outer(panels, np.ones(20)) / 100, samples]).T[:, None], np.ones((8, 8))
    )

    def shapes(name, labels, first):
        return vectors.write_map(
            tmp_path / name,
            [
                (label, vectors.box(8 * k, 0, 8, 8, 1, (0, 0)))
                for k, label in enumerate(labels, first)
            ],
            None,
        )

    targets, units, found = shapes("t.gpkg", panels, 0), shapes("u.gpkg", "ab", 6), {}
    for light, kelvin in ((1.0, 700), (0.3, 900)):  # a dimmed lamp is redder too
        lamp = 5000 * light * np.exp(-(((centres - kelvin) / 400) ** 2))[:, None, None]
        counts = np.minimum(scene * lamp + 200 + random.normal(0, 3, scene.shape), 4095).astype(
            np.uint16
        )
        raw = rasters.write(tmp_path / f"{light}.tif", counts, None, wavelengths=centres)
        made = run(
            "empiricalline",
            INPUT=raw,
            TARGETS=targets,
            FIELD="unit",
            COEFFICIENTS=True,
            REPORT=True,
        )
        assert ("'94' is saturated" in run.warnings) == (light == 1)
        assert min(row["r2"] for row in vectors.rows(made["COEFFICIENTS"])) > 0.9999
        for stage, image in (("before", raw), ("after", made["OUTPUT"])):
            found.setdefault(stage, []).append(
                vectors.spectra(
                    run("endmembersfrompolygons", INPUT=image, UNITS=units, FIELD="unit")["OUTPUT"]
                )["a"][1]
            )
    figures = {
        stage: (
            np.linalg.norm(a - b) / np.linalg.norm(a),
            real_data.matched_angles(a[None], b[None])[0][0],
            np.corrcoef(a, b)[0, 1],
        )
        for stage, (a, b) in found.items()
    }
    print("Relative distance, angle and correlation:", figures)
    assert figures["before"][0] > 0.5 and figures["before"][1] > 0.1 and figures["before"][2] < 0.95
    assert (
        figures["after"][0] < 0.01 and figures["after"][1] < 0.01 and figures["after"][2] > 0.9999
    )
    np.testing.assert_allclose(found["after"][0], samples[0], atol=0.002)


def test_one_target_from_a_library(run, tmp_path):
    image = rasters.write(
        tmp_path / "a.tif", np.ones((2, 6, 6)) * [[[100]], [[400]]], wavelengths=[500, 600]
    )
    values = {
        "INPUT": image,
        "TARGETS": vectors.write_map(tmp_path / "t.gpkg", [("Playa", vectors.box(0, 0, 6, 6))]),
        "FIELD": "unit",
    }
    made = run(
        "empiricalline",
        LIBRARY=vectors.write_spectra(tmp_path / "l.csv", [500, 600], [[30, 45]], ["playa"]),
        **values,
    )
    assert (
        rasters.read(made["OUTPUT"])[:, 0, 0] == pytest.approx([0.3, 0.45])
        and "through zero" in run.warnings
    )
    with pytest.raises(QgsProcessingException, match="'Playa' is neither"):
        run("empiricalline", **values)


def test_the_log_steers_to_the_method_that_suits_the_sun(run, sample):
    run("atmosphericcorrect", INPUT=sample["landsat"])
    assert "closer to true surface reflectance than COST" in run.log
    low = run("calibrate", INPUT=sample["LANDSAT"], SUN_ELEVATION=12)["OUTPUT"]
    run("atmosphericcorrect", INPUT=low)
    assert "Use DOS1" in run.warnings and "radiative transfer" not in run.log
    with pytest.raises(QgsProcessingException, match="tables start at 14"):
        run("atmosphericcorrect", INPUT=low, METHOD=2)
    dos1 = run("atmosphericcorrect", INPUT=low, METHOD=1)["OUTPUT"]
    made = run("atmosphericcorrect", INPUT=low, METHOD=2, FALL_BACK=True)["OUTPUT"]
    assert "so DOS1 was used" in run.warnings
    np.testing.assert_array_equal(rasters.read(made), rasters.read(dos1))
