"""Fill that no tag declares enters nothing, and real dark or saturated ground stays data."""

import numpy as np
import pytest
import rasters
import vectors
from lithomix.algorithms.gis.rasters import untagged
from lithomix.algorithms.gis.rasters.grid import Window
from lithomix.algorithms.gis.rasters.source import Source
from lithomix.core import fill
from osgeo import gdal
from qgis.core import QgsProcessingException


def ground(bands=6, side=60, level=100.0):
    noise = np.random.default_rng(0).normal(0, 0.03, (bands, side, side))
    return level * (np.linspace(0.6, 1.4, bands)[:, None, None] + noise)


def read(path):
    source = Source(path)
    return source.read(source.grid.whole, range(len(source.bands)))


@pytest.fixture(params=["whole", "by rows"])
def either_look(request, monkeypatch):
    if request.param == "by rows":
        monkeypatch.setattr(untagged, "_LOOK_VALUES", 5000)


def test_zero_in_some_bands_is_fill_only_at_the_edge(run, tmp_path, either_look):
    values = ground().astype(np.uint8)
    values[3:, :, :4] = values[5, :, 4] = 0
    values[4, 30, 30] = 0
    expected = np.where(values == 0, np.nan, values)
    expected[4, 30, 30] = 0
    path = rasters.write(tmp_path / "a.tif", values)
    assert np.array_equal(read(path), expected, equal_nan=True)
    units = vectors.write_map(tmp_path / "m.gpkg", [("A", vectors.box(0, 0, 10, 60))])
    made = run("endmembersfrompolygons", INPUT=path, UNITS=units, FIELD="unit", INSET=0)
    assert np.allclose(
        vectors.spectra(made["OUTPUT"])["A"][1], values[:, :, 5:10].mean((1, 2)), 0.01
    )
    assert "Band 4, Band 5, Band 6" in run.warnings


@pytest.mark.parametrize(
    "value", [-0.2, -999, 255, 65535, 1, 100, [-1.5, -2.8, -1.2, -0.9, -0.4, -0.2]]
)
@pytest.mark.parametrize("shape", ["frame", "side", "corners"])
def test_a_constant_border_of_any_value(tmp_path, either_look, value, shape):
    rows, columns = np.indices((60, 60))
    border = {
        "frame": (np.minimum(rows, columns) < 3) | (np.maximum(rows, columns) > 56),
        "side": columns < 9,
        "corners": abs(rows - 29.5) + abs(columns - 29.5) > 34,
    }[shape]
    values = np.where(border, np.reshape(value, (-1, 1, 1)), ground()).astype(np.float32)
    found = read(rasters.write(tmp_path / "a.tif", values))
    assert np.array_equal(found, np.where(border, np.nan, values), equal_nan=True)


def test_a_border_is_no_endmember(run, tmp_path):
    rocks = np.array([[0.1, 0.2, 0.3, 0.35], [0.05, 0.06, 0.09, 0.1], [0.4, 0.3, 0.5, 0.2]])
    values = rocks.T[:, None, np.arange(60) // 20] + ground(4, level=0.001)
    values[:, :4] = -0.2
    made = run("findendmembers", INPUT=rasters.write(tmp_path / "a.tif", values), COUNT=3)
    found = sorted(own[1, 0] for own in vectors.spectra(made["OUTPUT"]).values())
    assert np.allclose(found, [0.05, 0.1, 0.4], atol=0.01) and "-0.2" in run.warnings


def test_no_result_depends_on_the_window(tmp_path):
    values = ground().astype(np.uint8)
    values[:, :, :5] = values[:, 30:33, 30:33] = 255
    source = Source(rasters.write(tmp_path / "a.tif", values))
    whole = source.read(source.grid.whole, range(6))
    assert np.isnan(whole).sum() == 6 * 300 and whole[0, 31, 31] == 255
    random = np.random.default_rng(1)
    for window in (Window(*random.integers(1, 30, 4).tolist()) for _ in range(30)):
        part = whole[([1, 4], *window.within(source.grid.whole))]
        assert np.array_equal(source.read(window, [1, 4]), part, equal_nan=True)


def test_dark_water_and_saturated_snow_at_the_edge_are_ground(tmp_path):
    random = np.random.default_rng(0)
    lake, snow = ground(), ground()
    lake[:, :, :20] *= np.array([0.8, 0.5, 0.3, 0.05, 0, 0])[:, None, None]
    snow *= 1 + np.linspace(0, 6, 60) + random.uniform(0, 0.2, (60, 60))
    for k, values in enumerate([lake, snow.clip(0, 255)]):
        assert np.isfinite(
            read(rasters.write(tmp_path / f"{k}.tif", values.astype(np.uint8)))
        ).all()


def test_random_ground_has_no_fill():
    random = np.random.default_rng(2)
    for _ in range(100):
        shape = (random.integers(1, 8), *random.integers(3, 40, 2))
        look = random.poisson(random.choice([2, 20, 200]), shape).astype(float)
        assert not fill.image_fills(look) and not fill.flagged_bands(look)


@pytest.mark.parametrize("flag", [-0.01, 0, -0.005, 65535])
def test_bands_of_one_flag_value_are_left_out(run, tmp_path, either_look, flag):
    centres = np.arange(2000, 2400, 10)
    clay, sand = 0.5 - 0.15 * np.exp(-(((centres - 2200) / 30) ** 2)), np.full(40, 0.4)
    share = np.tile(np.linspace(0, 1, 6), (40, 1))
    values = clay[:, None, None] * share + sand[:, None, None] * (1 - share)
    values[3:9] = flag
    cube = rasters.write(tmp_path / "a.tif", values.astype(np.float32), wavelengths=centres)
    rocks = vectors.write_spectra(tmp_path / "r.csv", centres, [clay, sand])
    made = run("unmix", INPUT=cube, ENDMEMBERS=rocks)
    assert np.allclose(rasters.read(made["OUTPUT"])[0], share, atol=1e-4)
    assert "taken as fill" in run.warnings


def test_a_band_that_is_zero_but_for_one_pixel_is_kept(tmp_path, either_look):
    values = ground(3)
    values[1] = 0
    values[1, 7, 7] = 1
    assert np.isfinite(read(rasters.write(tmp_path / "a.tif", values))).sum() == values.size


@pytest.mark.parametrize("names", [None, ["B01", "B02", "B3N", "B04"]])
def test_a_fourth_band_of_bytes_is_no_transparency(run, tmp_path, names):
    path = rasters.write(tmp_path / "a.tif", ground(4).astype(np.uint8), names=names)
    dataset = gdal.Open(path)
    assert dataset.GetRasterBand(4).GetColorInterpretation() == gdal.GCI_AlphaBand
    assert len(vectors.rows(run("bandstatistics", INPUT=path)["OUTPUT"])) == 4


def test_the_real_swir_margins_of_aster(run, data):
    path = str(next((data / "scenes/aster_l1t_swir").glob("*.tif")))
    made = run("findendmembers", INPUT=path, COUNT=4)
    assert min(own[1].min() for own in vectors.spectra(made["OUTPUT"]).values()) > 0


HILLS = (1500 + 80 * np.sin(np.arange(60) / 6) * np.ones((60, 1))).astype(np.float32)


def illumination(run, dem, **place):
    image = rasters.write(run.folder / "image.tif", ground(2, level=0.3), **place)
    sun = {"SUN_ELEVATION": 40, "SUN_AZIMUTH": 100}
    made = run("terraincorrect", INPUT=image, DEM=dem, ILLUMINATION=True, **sun)
    return rasters.read(made["ILLUMINATION"])[0]


@pytest.mark.parametrize(("value", "base"), [(0, 0), (0, -1340), (-999, 0), (32767, 0)])
def test_a_dems_margin_makes_no_cliff(run, tmp_path, value, base):
    expected = illumination(run, rasters.write(tmp_path / "whole.tif", HILLS))
    clipped = HILLS + base
    clipped[:, :8] = clipped[50:] = value
    found = illumination(run, rasters.write(tmp_path / "clipped.tif", clipped))
    assert np.isnan(found[:, :8]).all() and "taken as fill" in run.warnings
    assert np.allclose(found[:49, 9:], expected[:49, 9:], atol=1e-4)
    assert np.nanmax(abs(found - expected)) < 0.1


def test_the_sea_is_ground(run, tmp_path):
    coast = np.maximum(0, 4.0 * (np.indices((60, 60))[1] - 20))
    assert np.isfinite(illumination(run, rasters.write(tmp_path / "dem.tif", coast))).all()


@pytest.mark.parametrize(("unit", "metres"), [("ft", 0.3048), ("cm", 0.01), ("", 1200 / 3937)])
def test_a_dems_vertical_unit(run, tmp_path, unit, metres):
    expected = illumination(run, rasters.write(tmp_path / "m.tif", HILLS))
    path = rasters.write(tmp_path / "dem.tif", HILLS / metres)
    dataset = gdal.Open(path, gdal.GA_Update)
    if unit:
        dataset.GetRasterBand(1).SetUnitType(unit)
    else:
        compound = rasters.reference(rasters.UTM)
        compound.SetFromUserInput(f"EPSG:{rasters.UTM}+6360")
        dataset.SetProjection(compound.ExportToWkt())
    del dataset
    assert np.allclose(illumination(run, path), expected, atol=1e-4)


def test_heights_that_cannot_be_metres(run, tmp_path):
    with pytest.raises(QgsProcessingException, match=r"0\.3048"):
        illumination(run, rasters.write(tmp_path / "dem.tif", HILLS + 10_000))


@pytest.mark.parametrize("west", [179.9, -180.1])
def test_a_dem_that_runs_past_180_degrees(run, tmp_path, west):
    slope = np.tile(np.arange(200, dtype=np.float32) + 500, (200, 1))
    dem = rasters.write(tmp_path / "dem.tif", slope, 0.001, (west, -16.9), 4326)
    found = illumination(run, dem, origin=(818_600, 8_119_000), epsg=32760)
    assert np.isfinite(found).all() and np.ptp(found) < 0.01
