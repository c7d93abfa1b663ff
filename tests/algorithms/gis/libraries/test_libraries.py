import shutil
import zipfile

import numpy as np
import pytest
import rasters
import real_data
import vectors
from qgis.core import QgsProcessingException


@pytest.fixture
def formats(data):
    return data / "spectra/formats"


@pytest.mark.parametrize("name", ["ribb00001", "ribb00002"])
def test_asd_files_equal_their_text_exports(run, formats, name):
    path = formats / f"asd/with_text_export/{name}.asd"
    exported = np.loadtxt(f"{path}.txt", delimiter=";", skiprows=1).T
    np.testing.assert_allclose(
        vectors.spectra(run("importlibrary", INPUT=str(path))["OUTPUT"])[name], exported, rtol=1e-9
    )


# The first value that each file lists, read off its text.
@pytest.mark.parametrize(
    ("name", "count", "nanometres", "value"),
    [
        ("aster_v2_and_relab/bkr1mm074ws.asc", 1, 320, 0.04899),
        ("aster_v2_and_relab/bkr1mm074ws.txt", 1, 320, 0.04899),
        ("aster_v2_and_relab/jhu*", 1, 302, 0.03948),
        ("ecostress/*granite*", 1, 14011.2, 0.035447),
        ("csv/Spectral_Space_3.csv", 1, 350, 0.0079929),
        ("csv/library.csv", 57, 378.19, 0.2496617),
        ("csv/spec_matrix_meta.csv", 10, 400, 0.0373479),
        ("enmapbox/libraryWithBadBands.geojson", 2, 490, 0.0095),
        ("sed/1456045_00115.sed", 1, 344.6, 0.11215),
        ("sed/*not_working.sed", 1, 350, 1.922703 / 5.282287),
        ("sig/BNL13001_000.sig", 1, 338.2, 0.0856),
        ("usgs_splib06_ascii/alunite_al706*", 1, 221.1, 0.175487),
        ("usgs_splib07_ascii/*Brick*", 1, 350, 0.065847),
    ],
)
def test_real_files_open_with_their_values(run, formats, name, count, nanometres, value):
    rows = vectors.rows(run("importlibrary", INPUT=str(next(formats.glob(name))))["OUTPUT"])
    x, y = vectors.profile(rows[0])
    assert len(rows) == count and y[np.abs(x - nanometres) < 1e-3] == pytest.approx(
        [value], rel=1e-5
    )


def test_the_whole_folder_opens_as_ascending_reflectance(run, formats):
    rows = vectors.rows(run("importlibrary", INPUT=str(formats), REPORT=True)["OUTPUT"])
    assert len(rows) > 2000 and "Skipped" not in run.warnings
    assert all(
        (np.diff(x) > 0).all() and 0 <= np.nanmedian(y) < 1.1 for x, y in map(vectors.profile, rows)
    )
    by_name = {row["name"]: row for row in rows}
    assert (
        by_name["Granite Granite_H3"]["subclass"] == "Felsic"
        and by_name["red clay tile 1"]["level_1"] == "impervious"
    )


def test_one_bad_file_in_a_folder_or_zip_is_named(run, formats, tmp_path):
    folder = shutil.copytree(formats / "usgs_splib07_ascii", tmp_path / "library")
    (folder / "cut.asd").write_bytes((formats / "asd/asdreader/soil.asd").read_bytes()[:3000])
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as bundle:
        for path in folder.iterdir():
            bundle.write(path, f"top/{path.name}")
    for path in (folder, tmp_path / "a.zip"):
        assert len(vectors.rows(run("importlibrary", INPUT=str(path))["OUTPUT"])) == 2
        assert "'cut.asd': The file is shorter" in run.warnings


def test_the_bundled_library_equals_the_usgs_files(run, formats):
    bundled = vectors.spectra(run("importlibrary", FILTER="muscovite")["OUTPUT"])
    x, y, _ = np.loadtxt(formats / "usgs_splib06_ascii/muscovite_gds111.15002.asc", skiprows=16).T
    used = (x > 0.4) & (x < 2.45) & (y > 0)
    np.testing.assert_allclose(
        np.interp(1000 * x[used], *bundled["Muscovite GDS111 Guatemal"]), y[used], atol=0.012
    )


@pytest.mark.parametrize("ending", ["sli", "csv"])
def test_an_exported_library_comes_back_the_same(run, tmp_path, ending):
    library = run("importlibrary", FILTER="kaolinite, dry grass")["OUTPUT"]
    back = run(
        "importlibrary",
        INPUT=run("exportlibrary", LIBRARY=library, OUTPUT=str(tmp_path / f"a.{ending}"))["OUTPUT"],
    )["OUTPUT"]
    for one, other in zip(vectors.rows(library), vectors.rows(back), strict=True):
        assert (one["name"], one["unit"]) == (other["name"], other["unit"])
        np.testing.assert_allclose(vectors.profile(one), vectors.profile(other))


def test_spectral_python_opens_an_exported_library(run, tmp_path):
    spectral = pytest.importorskip("spectral")
    library = run("importlibrary", FILTER="jarosite")["OUTPUT"]
    run("exportlibrary", LIBRARY=library, OUTPUT=str(tmp_path / "a.sli"))
    opened, ours = (
        spectral.envi.open(str(tmp_path / "a.hdr")),
        list(vectors.spectra(library).values()),
    )
    np.testing.assert_array_equal(opened.spectra, [y for _, y in ours])
    assert opened.bands.centers == ours[0][0].tolist() and len(opened.names) == len(ours)


def test_resampling_agrees_with_the_usgs_own_to_aviris(run, data, tmp_path):
    centres, names, values = real_data.usgs_aviris(data)
    image = rasters.write(
        tmp_path / "a.tif", np.ones((200, 1, 1)), wavelengths=centres[10:210], fwhm=10
    )
    made = run(
        "resamplelibrary",
        LIBRARY=run("importlibrary", FILTER="Muscovite GDS116")["OUTPUT"],
        INPUT=image,
    )["OUTPUT"]
    theirs = values[[name.startswith("Muscovite GDS116") for name in names], 10:210]
    assert (
        np.nanmin(np.abs(theirs - vectors.profile(vectors.rows(made)[0])[1]).mean(axis=1)) < 0.004
    )


def test_a_library_unmixes_an_aster_image_with_no_extra_step(run, tmp_path):
    library = run("importlibrary", FILTER="calcite, Hematite WS161, Kaolinite CM9")["OUTPUT"]
    rows = vectors.rows(run("resamplelibrary", LIBRARY=library, SENSOR="ASTER")["OUTPUT"])
    assert "ASTER B10" in run.warnings
    mixture = np.array([0.2, 0.3, 0.5]) @ [vectors.profile(row)[1] for row in rows]
    bare = rasters.write(tmp_path / "a.tif", np.append(mixture, [300] * 5)[:, None, None])
    made = run(
        "unmix", INPUT=run("setbandinfo", INPUT=bare, SENSOR="ASTER")["OUTPUT"], ENDMEMBERS=library
    )["OUTPUT"]
    assert rasters.read(made).ravel() == pytest.approx([0.2, 0.3, 0.5], abs=1e-5)
    assert "by wavelength" in run.log and "cover 9 of 14 bands" in run.warnings


def test_a_shapefile_would_cut_spectra_short(run, tmp_path):
    with pytest.raises(QgsProcessingException, match="GeoPackage"):
        run("importlibrary", OUTPUT=str(tmp_path / "a.shp"))
    assert not list(tmp_path.iterdir())
