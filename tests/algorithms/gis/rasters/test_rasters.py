import numpy as np
import pytest
import rasters
import vectors
from lithomix.algorithms.gis.rasters import blocks
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsRasterLayer
from scipy.ndimage import gaussian_filter, shift

VALUES = np.random.default_rng(0).uniform(100, 200, (3, 20, 30)).round().astype(np.float32)


def means(run, path, **values):
    return [
        row["mean"] for row in vectors.rows(run("bandstatistics", INPUT=path, **values)["OUTPUT"])
    ]


@pytest.mark.parametrize(
    ("fill", "tag", "dtype"),
    [
        (np.nan, None, "f4"),
        (-9999, None, "i2"),
        (-1.7e308, -1.7e308, "f8"),
        (-3.4e38, None, "f4"),
        (0, None, "u2"),
        (255, 255, "u1"),
        (7.1, 7.1, "f4"),
    ],
)
def test_nodata_of_every_kind_stays_out_of_statistics(run, tmp_path, fill, tag, dtype):
    values = VALUES.astype(dtype)
    values[:, :, :5] = fill
    assert means(run, rasters.write(tmp_path / "a.tif", values, nodata=tag)) == pytest.approx(
        VALUES[:, :, 5:].mean(axis=(1, 2))
    )


def test_alpha_bands_and_masks(run, tmp_path):
    keep = np.broadcast_to(np.arange(30) >= 5, (1, 20, 30)).astype(np.uint8)
    expected = pytest.approx(VALUES[:, :, 5:].mean(axis=(1, 2)))
    assert (
        means(
            run,
            rasters.write(
                tmp_path / "a.tif",
                np.vstack([VALUES, 255 * keep]).astype(np.uint8),
                options=["ALPHA=YES", "PHOTOMETRIC=RGB"],
            ),
        )
        == expected
    )
    assert (
        means(
            run,
            rasters.write(tmp_path / "b.tif", VALUES),
            MASK=rasters.write(tmp_path / "m.tif", keep[:, ::5, ::5], 150),
        )
        == expected
    )


def test_scale_and_offset_reach_sampling(run, tmp_path):
    path = str(tmp_path / "scaled.tif")
    gdal.Translate(
        path,
        rasters.write(tmp_path / "a.tif", VALUES.astype(np.int16)),
        options="-a_scale 0.001 -a_offset -0.05",
    )
    units = vectors.write_map(tmp_path / "m.gpkg", [("a", vectors.box(0, 0, 30, 20))])
    made = run(
        "endmembersfrompolygons", INPUT=path, UNITS=units, FIELD="unit", STATISTIC=1, INSET=0
    )["OUTPUT"]
    np.testing.assert_allclose(
        vectors.spectra(made)["a"][1], VALUES.mean(axis=(1, 2)) / 1000 - 0.05, rtol=1e-5
    )


@pytest.mark.parametrize(
    ("unit", "centres"),
    [
        ("Micrometers", "2.2, 0.56, 0.83"),
        ("Nanometer", "2200, 560, 830"),
        ("Unknown", "2.2, 0.56, 0.83"),
    ],
)
def test_envi_headers(run, tmp_path, unit, centres):
    path = rasters.write(tmp_path / "cube", VALUES.astype(np.int16), driver="ENVI")
    with open(tmp_path / "cube.hdr", "a") as header:
        header.write(
            f"wavelength units = {unit}\nwavelength = {{{centres}}}\nbbl = "
            f"{{1, 0, 1}}\nreflectance scale factor = 1000\n"
        )
    made = run("stack", INPUT=[path])["OUTPUT"]
    assert [float(band["wavelength"]) for band in rasters.bands(made)] == [2200, 830]
    np.testing.assert_allclose(rasters.read(made), VALUES[::2] / 1000, rtol=1e-6)
    (tmp_path / "cube").write_bytes((tmp_path / "cube").read_bytes()[:-700])
    with pytest.raises(QgsProcessingException, match="shorter than its header"):
        run("stack", INPUT=[path])


def test_an_empty_band_is_dropped_and_its_pixels_kept(run, tmp_path):
    values = VALUES.copy()
    values[1] = np.nan
    path = rasters.write(tmp_path / "a.tif", values)
    assert (
        means(run, path) == pytest.approx(VALUES[::2].mean(axis=(1, 2)))
        and "Band 2" in run.warnings
    )
    library = vectors.write_spectra(tmp_path / "e.csv", "xyz", [[100, 0, 100], [200, 0, 200]])
    fractions = rasters.read(run("unmix", INPUT=path, ENDMEMBERS=library)["OUTPUT"])
    np.testing.assert_allclose(fractions[1], VALUES[::2].mean(axis=0) / 100 - 1, atol=1e-6)


def test_a_cut_off_file_is_named(run, tmp_path):
    path = rasters.write(tmp_path / "cut.tif", np.tile(VALUES, (1, 20, 20)))
    (tmp_path / "cut.tif").write_bytes((tmp_path / "cut.tif").read_bytes()[:500_000])
    with pytest.raises(QgsProcessingException, match="cut.tif.*again"):
        run("stack", INPUT=[path])


def test_an_image_clipped_and_warped_in_between_still_corrects(run, sample, tmp_path):
    warped = str(tmp_path / "warped.tif")
    gdal.Warp(
        warped,
        gdal.Translate(str(tmp_path / "c.tif"), sample["stack"], srcWin=(10, 10, 200, 230)),
        dstSRS="EPSG:4326",
    )
    assert (
        rasters.bands(run("atmosphericcorrect", INPUT=warped)["OUTPUT"])[0]["QUANTITY"]
        == "surface reflectance"
    )
    assert (
        run("mapgeology", INPUT=[warped], UNITS=sample["GEOLOGY"], FIELD="unit", REPORT=None)[
            "OVERALL"
        ]
        > 0.88
    )


def test_utm_north_with_negative_northings_meets_utm_south(run, tmp_path):
    north = rasters.write(tmp_path / "n.tif", VALUES, origin=(500000, -400000), epsg=32622)
    south = rasters.write(
        tmp_path / "s.tif", VALUES[:, 2:, 3:], origin=(500090, 9599940), epsg=32722
    )
    made = run("stack", INPUT=[north, south])["OUTPUT"]
    np.testing.assert_array_equal(rasters.read(made), np.tile(VALUES[:, 2:, 3:], (2, 1, 1)))
    assert rasters.transform(made) == (500090, 30, 0, -400060, 0, -30)


@pytest.mark.parametrize(
    ("number", "name"), list(enumerate(["near", "bilinear", "cubic", "average"]))
)
@pytest.mark.parametrize("size", [10, 90])
def test_resampling_equals_gdals_on_the_whole_image(run, tmp_path, monkeypatch, number, name, size):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 1500)
    path = rasters.write(tmp_path / "a.tif", np.tile(VALUES, (1, 3, 2)))
    expected = gdal.Warp(
        "", path, format="MEM", xRes=size, yRes=size, resampleAlg=name, dstNodata=np.nan
    ).ReadAsArray()
    made = rasters.read(run("stack", INPUT=[path], RESOLUTION=size, RESAMPLING=number)["OUTPUT"])
    # At the image's edge, rounding decides where GDAL's cubic gives way to bilinear.
    inner = (..., slice(6, -6), slice(6, -6)) if (name, size) == ("cubic", 10) else ...
    np.testing.assert_allclose(made[inner], expected[inner], rtol=1e-5)


def test_rasters_that_do_not_overlap_are_refused(run, tmp_path):
    paths = [
        rasters.write(tmp_path / f"{k}.tif", VALUES, origin=(500000 + k * 9000, 4e6))
        for k in (0, 1)
    ]
    with pytest.raises(QgsProcessingException, match="do not overlap"):
        run("stack", INPUT=paths)
    with pytest.raises(QgsProcessingException, match="in metres"):
        run("stack", INPUT=paths[:1], RESOLUTION=0.0003)


def test_a_crs_assigned_in_qgis_wins(run, tmp_path):
    layer = QgsRasterLayer(rasters.write(tmp_path / "a.tif", VALUES, epsg=None))
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:32646"))
    assert (
        gdal.Open(run("stack", INPUT=[layer])["OUTPUT"]).GetSpatialRef().GetAuthorityCode(None)
        == "32646"
    )


@pytest.mark.parametrize(
    ("driver", "options"),
    [
        ("GTiff", "BLOCKYSIZE=1"),
        ("GTiff", "TILED=YES"),
        ("VRT", ""),
        ("JP2OpenJPEG", "REVERSIBLE=YES QUALITY=100"),
    ],
)
def test_every_layout_streams_in_small_blocks(run, tmp_path, monkeypatch, driver, options):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 20_000)
    values, path = np.tile(VALUES, (1, 15, 11)).astype(np.uint16), str(tmp_path / "copy")
    gdal.Translate(
        path,
        rasters.write(tmp_path / "a.tif", values),
        format=driver,
        creationOptions=options.split(),
    )
    np.testing.assert_array_equal(rasters.read(run("stack", INPUT=[path])["OUTPUT"]), values)


@pytest.mark.parametrize("native", [(1, 5000), (128, 128), (1024, 1024), (21000, 5000)])
@pytest.mark.parametrize("bands", [1, 21, 285])
def test_blocks_of_a_large_mosaic_keep_to_the_budget(native, bands):
    from lithomix.algorithms.gis.rasters.grid import UNREFERENCED, Grid

    windows = blocks.Blocks.of(Grid(UNREFERENCED, 5000, 21000), bands, native, 3).windows
    sizes = [window.rows * window.columns for window in windows]
    assert sum(sizes) == 5000 * 21000 and max(sizes) * bands <= blocks.BLOCK_VALUES


def texture():
    return (
        gaussian_filter(np.random.default_rng(1).normal(size=(200, 220)), 1.2).astype(np.float32)
        + 5
    )


def test_stack_warns_only_of_a_real_shift(run, tmp_path):
    first = rasters.write(tmp_path / "a.tif", texture())
    run("stack", INPUT=[first, rasters.write(tmp_path / "b.tif", 20 - texture())])
    assert not run.warnings
    run(
        "stack",
        INPUT=[first, rasters.write(tmp_path / "c.tif", shift(texture(), (0, 2), mode="nearest"))],
    )
    assert "'c.tif' looks misregistered: it lies 2.0 pixels" in run.warnings


def test_coregister_across_real_bands_and_resolutions(run, data, tmp_path):
    red, infrared = (
        rasters.read(data / f"scenes/amazon_tm/LT52240631988227CUB02_B{k}.TIF")[0] for k in (3, 4)
    )
    coarse = infrared[:, :286].reshape(155, 2, 143, 2).mean(axis=(1, 3))
    moving = rasters.write(
        tmp_path / "m.tif", coarse, 60, (rasters.WEST + 217, rasters.NORTH - 101)
    )
    made = run("coregister", INPUT=moving, REFERENCE=rasters.write(tmp_path / "r.tif", red))
    assert np.hypot(made["SHIFT_X"] + 217, made["SHIFT_Y"] - 101) < 0.2 * 60
    assert rasters.transform(made["OUTPUT"]) == (rasters.WEST, 60, 0, rasters.NORTH, 0, -60)
    assert (
        np.nanmean(np.abs(rasters.read(made["OUTPUT"])[0, :, :143] - coarse)) < 0.1 * coarse.std()
    )


def test_coregister_finds_rotation_and_refuses_unrelated_images(run, tmp_path):
    values = np.tile(texture(), (2, 2)) + gaussian_filter(
        np.random.default_rng(2).normal(size=(400, 440)), 1
    )
    reference = rasters.write(tmp_path / "r.tif", values)
    turned = rasters.write(
        tmp_path / "t.tif", values, transform=(rasters.WEST, 30, 0.2, rasters.NORTH, 0.2, -30)
    )
    made = rasters.read(run("coregister", INPUT=turned, REFERENCE=reference)["OUTPUT"])[0]
    assert np.nanmean(np.abs(made - values)) < 0.1 * values.std()
    with pytest.raises(QgsProcessingException, match="too little detail"):
        run(
            "coregister",
            INPUT=rasters.write(tmp_path / "n.tif", np.random.default_rng(3).random((400, 440))),
            REFERENCE=reference,
        )


def test_coregister_from_georeferencer_points(run, tmp_path):
    corners = [(0, 0, 15), (30, 0, -15), (0, 20, -15), (30, 20, 15)]
    lines = [
        f"{600000 + 30 * column + error},{5e6 - 30 * row},{column},{-row},1,0,0,0"
        for column, row, error in corners
    ]
    text = "\n".join(
        [
            f"#CRS: {rasters.reference(32633).ExportToWkt()}",
            "mapX,mapY,sourceX,sourceY,enable,dX,dY,residual",
            *lines,
            "0,0,5,-5,0,0,0,0",
        ]
    )
    (tmp_path / "a.points").write_text(text)
    made = run(
        "coregister",
        INPUT=rasters.write(tmp_path / "a.tif", VALUES, None),
        GCPS=str(tmp_path / "a.points"),
    )
    assert made["RMSE_PIXELS"] == pytest.approx(0.5)
    np.testing.assert_allclose(
        rasters.transform(made["OUTPUT"]), (600000, 30, 0, 5e6, 0, -30), atol=1e-6
    )
    np.testing.assert_allclose(rasters.read(made["OUTPUT"]), VALUES, atol=1e-3)
