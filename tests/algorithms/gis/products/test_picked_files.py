"""Whichever part of a product is picked leads to it, and nothing is calibrated twice."""

import zipfile

import numpy as np
import pytest
import rasters
from qgis.core import QgsProcessingException

SCENE = "LC08_L1TP_160039_20200601_20200824_02_T1"
DN = np.full((8, 8), 10_000, np.uint16)  # (2e-5 x 10000 - 0.1) / sin 30 = 0.2


@pytest.fixture
def folder(tmp_path):
    lines = ['SPACECRAFT_ID = "LANDSAT_8"', 'SENSOR_ID = "OLI_TIRS"', "SUN_ELEVATION = 30"]
    lines += ["DATE_ACQUIRED = 2020-06-01", f'LANDSAT_PRODUCT_ID = "{SCENE}"']
    lines += [f'FILE_NAME_QUALITY_L1_PIXEL = "{SCENE}_QA_PIXEL.TIF"']
    for k in (2, 3, 4):
        lines += [f'FILE_NAME_BAND_{k} = "{SCENE}_B{k}.TIF"', f"QUANTIZE_CAL_MAX_BAND_{k} = 65535"]
        lines += [f"RADIANCE_MULT_BAND_{k} = 0.01", f"RADIANCE_ADD_BAND_{k} = -50"]
        lines += [f"REFLECTANCE_MULT_BAND_{k} = 2e-5", f"REFLECTANCE_ADD_BAND_{k} = -0.1"]
    (tmp_path / "scene").mkdir()
    (tmp_path / "scene" / f"{SCENE}_MTL.txt").write_text("\n".join(lines))
    return tmp_path / "scene"


def write_bands(folder, pattern, values):
    return [rasters.write(folder / pattern.format(SCENE, k), values) for k in (2, 3, 4)]


@pytest.mark.parametrize(
    "pattern", ["{}_B{}_clip.tif", "clip_{}_B{}.TIF", "{}_B{} (1).tif", "B{1}_utm40.tif"]
)
def test_clipped_band_files(run, folder, pattern):
    def shape(path):
        values = rasters.read(run("calibrate", INPUT=str(path))["OUTPUT"])
        assert np.allclose(values, 0.2)
        return values.shape

    clipped, metadata = write_bands(folder, pattern, DN[:4, :4]), folder / f"{SCENE}_MTL.txt"
    assert shape(metadata) == shape(folder) == (3, 4, 4)
    whole = write_bands(folder, "{}_B{}.TIF", DN)
    assert shape(clipped[2]) == (3, 4, 4)
    assert shape(whole[2]) == shape(metadata) == (3, 8, 8)


def test_two_sets_of_copies_are_never_mixed(run, folder):
    for ending in ("north", "south"):
        write_bands(folder, f"{{}}_B{{}}_{ending}.tif", DN)
    with pytest.raises(QgsProcessingException, match="several copies"):
        run("calibrate", INPUT=str(folder))


@pytest.mark.parametrize(
    ("pattern", "value"),
    [
        ("RT_B{1}.tif", np.float32(0.2)),
        ("{}_B{}_reflectance.tif", np.float32(0.2)),
        ("{}_B{}_rad.tif", np.float32(50.3)),
        ("{}_B{}_x10000.tif", np.int16(2000)),
    ],
)
def test_calibrated_band_files_are_not_taken_for_dn(run, folder, pattern, value):
    files = write_bands(folder, pattern, np.full((8, 8), value))
    with pytest.raises(QgsProcessingException, match="already calibrated"):
        run("calibrate", INPUT=files[2])


def test_calibrated_aster_bands_beside_their_dn(run, tmp_path):
    name = "AST_L1T_00305032000040446_20150409135350_1_ImageData"
    for k in range(4, 10):
        dn = rasters.write(tmp_path / f"{name}{k}.tif", np.full((8, 8), 101, np.uint8))
        done = rasters.write(tmp_path / f"{name}{k}_reflectance.tif", np.full((8, 8), 0.3))
        clip = rasters.write(tmp_path / f"{name}{k}_clip.tif", np.full((4, 4), 51, np.uint8))
    with pytest.raises(QgsProcessingException, match="already calibrated"):
        run("calibrate", INPUT=done)
    for path, side, steps in ((dn, 8, 100), (clip, 4, 50)):
        made = rasters.read(run("calibrate", INPUT=path, GAINS="normal", LEVEL=1)["OUTPUT"])
        assert made.shape == (6, side, side) and np.allclose(made[0], steps * 0.2174)


def test_any_part_of_a_landsat_product(run, folder, tmp_path):
    write_bands(folder, "{}_B{}.TIF", DN)
    rasters.write(folder / f"{SCENE}_QA_PIXEL.TIF", DN)
    others = ["ANG.txt", "thumb_small.jpeg", "stac.json", "B4.TIF.aux.xml", "B4.TIF.ovr"]
    for ending in others:
        (folder / f"{SCENE}_{ending}").write_text("<a/>")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as bundle:
        for file in folder.glob("*.[Tt][Ix][Ft]"):
            bundle.write(file, file.name)
    picks = [f"{folder}/{SCENE}_{ending}" for ending in [*others, "QA_PIXEL.TIF"]]
    for path in [*picks, f"/vsizip/{tmp_path}/all.zip/{SCENE}_B4.TIF"]:
        assert np.allclose(rasters.read(run("calibrate", INPUT=path)["OUTPUT"]), 0.2), path


def test_any_part_of_a_sentinel_2_product(run, data, tmp_path):
    zipfile.ZipFile(next((data / "scenes/sentinel2").glob("*.zip"))).extractall(tmp_path)
    product = next(tmp_path.glob("*.SAFE"))
    (product / "INSPIRE.xml").write_text("<a/>")
    granule = next((product / "GRANULE").iterdir())
    layer = f"SENTINEL2_L1C:{product}/MTD_MSIL1C.xml:10m:EPSG_32755"
    for path in (product / "INSPIRE.xml", granule, granule / "IMG_DATA", layer):
        assert len(rasters.names(run("calibrate", INPUT=str(path))["OUTPUT"])) == 11, path
