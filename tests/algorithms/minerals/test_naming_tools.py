"""Name minerals and Map minerals, and ranges of several intervals."""

from pathlib import Path

import numpy as np
import pytest
import rasters
import vectors
from lithomix.core.spectra.library import bundled_library
from lithomix.core.spectra.regions import parse_ranges
from qgis.core import QgsProcessingException

NM = np.arange(400.0, 2490, 10)


def lab(start):
    one = next(one for one in bundled_library() if one.name.startswith(start))
    known = np.isfinite(one.values)
    return np.interp(NM, one.wavelengths[known], one.values[known])


def mixed():
    return 0.7 * lab("Alunite HS") + 0.3 * lab("Kaolinite CM9")


@pytest.fixture
def table(tmp_path):
    values = [mixed(), np.ones(len(NM)), np.sqrt(lab("Hematite GDS27") * lab("Calcite"))]
    return vectors.write_spectra(tmp_path / "a.csv", NM, values, ["<b>x</b>", "white", "rusty"])


def minerals(made):
    return [(row["name"], row["mineral"], row["rank"]) for row in vectors.rows(made["OUTPUT"])]


def test_each_mineral_gets_a_row_and_a_white_reference_gets_one_with_none(run, table):
    made = run("nameminerals", INPUT=table, REPORT=True)
    assert minerals(made)[:3] == [
        ("<b>x</b>", "Alunite", 1),
        ("<b>x</b>", "Kaolinite", 2),
        ("white", None, None),
    ]
    assert {"Hematite", "Calcite"} <= {mineral for _, mineral, _ in minerals(made)[3:]}
    first, second = vectors.rows(made["OUTPUT"])[:2]
    assert first["share"] + second["share"] == pytest.approx(1) and first["fit"] > 0.99
    page = Path(made["REPORT"]).read_text(encoding="utf-8")
    assert "not of mass" in page and ">2208<" in page and "<b>x" not in page


def test_a_range_and_a_list_narrow_the_naming(run, table):
    made = run(
        "nameminerals", INPUT=table, RANGE="1450,1790;2030,2450", FILTER="calcite, hematite, x"
    )
    assert [mineral for _, mineral, _ in minerals(made)] == [None, None, "Calcite"]
    assert "No mineral matches: x." in run.warnings
    with pytest.raises(QgsProcessingException, match="cannot be used.*2100 to 2400"):
        run("nameminerals", INPUT=table, RANGE="400,600")


def test_a_real_white_reference_and_real_leaves_have_no_mineral(run, data):
    for name in ("ACPL_D2_P1_T_1_WR_000.sig", "ACPL_D2_P1_B_1_001.sig", "BNL13001_000.sig"):
        made = run("nameminerals", INPUT=str(data / "spectra/formats/sig" / name))
        assert [mineral for _, mineral, _ in minerals(made)] == [None]


@pytest.mark.parametrize("white", [1, 10_000])
def test_the_map_has_a_band_for_each_mineral_found_and_no_other(run, tmp_path, white):
    row = [lab("Calcite"), lab("Calcite"), mixed(), lab("Vegetation"), np.full(len(NM), np.nan)]
    cube = np.transpose([row, row], (2, 0, 1)) * white
    path = rasters.write(tmp_path / "a.tif", cube, wavelengths=NM)
    mask = rasters.write(tmp_path / "m.tif", np.array([[1] * 5, [0] * 5], np.uint8))
    made = run("mapminerals", INPUT=path, MASK=mask, DOMINANT=True, FIT=True, REPORT=True)
    assert rasters.names(made["OUTPUT"]) == ["Calcite", "Alunite", "Kaolinite"]
    shares, (fit,) = rasters.read(made["OUTPUT"]), rasters.read(made["FIT"])
    np.testing.assert_allclose(shares[:, 0].sum(axis=0), [1, 1, 1, 0, np.nan], atol=1e-6)
    assert np.isnan(shares[:, 1]).all() and shares[1, 0, 2] > shares[2, 0, 2] > 0.2
    assert (fit[0, :3] > 0.99).all() and fit[0, 3] == 0
    assert rasters.read(made["DOMINANT"])[0].tolist() == [[1, 1, 2, 0, 0], [0] * 5]
    assert rasters.class_names(made["DOMINANT"])[1:3] == ["Calcite", "Alunite"]
    assert made["NAMED_SHARE"] == 0.75 and ("times 10,000" in run.warnings) == (white > 1)


def test_an_image_with_no_mineral_says_so(run, tmp_path):
    cube = np.random.default_rng(0).normal(0.3, 0.002, (len(NM), 4, 4))
    made = run("mapminerals", INPUT=rasters.write(tmp_path / "a.tif", cube, wavelengths=NM))
    assert rasters.names(made["OUTPUT"]) == ["No mineral"] and "No pixel shows" in run.warnings
    assert not rasters.read(made["OUTPUT"]).any()


@pytest.mark.parametrize("tool", ["mapminerals", "findtargets", "detecttarget"])
def test_images_that_cannot_show_minerals_are_refused(run, sample, tmp_path, tool):
    more = {"FILTER": "alunite"} if tool == "detecttarget" else {}
    with pytest.raises(QgsProcessingException, match="wavelength.*Set band information"):
        run(tool, INPUT=rasters.write(tmp_path / "a.tif", np.full((6, 2, 2), 0.3)), **more)
    with pytest.raises(QgsProcessingException, match="DN or radiance.*Calibrate"):
        run(tool, INPUT=run("calibrate", INPUT=sample["LANDSAT"], LEVEL=2)["OUTPUT"], **more)


@pytest.mark.parametrize(
    "text",
    [
        "1450,1790;2030,2450",
        "2030-2450 nm, 1450-1790 nm",
        "1.45 to 1.79 and 2.03 to 2.45",
        "1450,1790,2030,2450",
        "1450,1700;1600,1790;2030,2450",
    ],
)
def test_several_intervals_are_read(text):
    np.testing.assert_allclose(parse_ranges(text), [(1450, 1790), (2030, 2450)])


def test_decimal_commas_still_make_one_interval():
    assert parse_ranges("2,0;2,4") == [(2000, 2400)] and parse_ranges(" ") == []
    assert parse_ranges("2000,5;2400,5") == [(2000.5, 2400.5)]


def test_each_interval_gets_its_own_continuum(run, tmp_path):
    """One hull over both would turn the whole step into an absorption."""
    values = np.where(NM < 1900, 0.6, np.where(NM < 2460, 0.3, 0.9))
    values *= 1 - 0.2 * np.exp(-(((NM - 2200) / 20) ** 2))
    path = rasters.write(tmp_path / "a.tif", values[:, None, None], wavelengths=NM)
    both = {"INPUT": path, "RANGE": "1500,1700;2100,2300"}
    position, depth = rasters.read(run("absorptionfeatures", **both)["OUTPUT"]).ravel()[:2]
    assert (position, depth) == pytest.approx((2200, 0.2), abs=0.002)
    dip = vectors.write_spectra(tmp_path / "a.csv", NM, [values / np.where(NM < 1900, 2, 1)])
    fit = run("matchspectra", **both, LIBRARY=dip, METHOD=3, SCORES=True)["SCORES"]
    assert rasters.read(fit).item() == pytest.approx(1, abs=1e-5)
    step = vectors.write_spectra(tmp_path / "b.csv", NM, [values])
    found = run("identifyspectra", INPUT=step, LIBRARY=dip, METHOD=3, RANGE=both["RANGE"])
    assert vectors.rows(found["OUTPUT"])[0]["score"] == pytest.approx(1, abs=1e-3)


def test_a_poor_best_match_points_to_the_mineral_tools(run, table, tmp_path):
    run("identifyspectra", INPUT=table)
    assert "white" in run.warnings and "Name minerals" in run.warnings
    for values, poor in ((lab("Calcite"), False), (np.full(len(NM), 0.9), True)):
        path = rasters.write(
            tmp_path / f"{poor}.tif", values[:, None, None], wavelengths=NM, fwhm=4
        )
        run("matchspectra", INPUT=path)
        assert ("Map minerals" in run.warnings) == poor
