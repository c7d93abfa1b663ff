"""The spellings are those of each provider's own band list."""

import numpy as np
import pytest
from lithomix.core.band_names import (
    described_by_names,
    likely_sensors,
    only_count,
    parse_band_name,
    rows_by_name,
    wavelength_in_name,
)
from lithomix.core.bands import Band

OLI, TM, ETM, MSI = "Landsat 8 OLI", "Landsat 5 TM", "Landsat 7 ETM+", "Sentinel-2A MSI"
LEVEL_2_EXTRAS = (
    "ST_ATRAN ST_CDIST ST_DRAD ST_EMIS ST_EMSD ST_QA ST_TRAD ST_URAD QA_PIXEL QA_RADSAT"
)


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ("2", ["B2", "B02", "b2", "SR_B2", "sr_band2", "MSI B2", "Band 2", "band_2", "TM2"]),
        ("2", ["SR_B2_median", "B2_mean", "0_SR_B2", "LC08_044034_20140318_B2", "B2_p50"]),
        (
            "2",
            [
                "LC08_L2SP_160039_20200601_20200824_02_T1_SR_B2.TIF",
                "T40RDP_20200601T064631_B02_10m",
            ],
        ),
        ("2", ["HLS.L30.T40RDP.2020153T064631.v2.0.B02", "Band 1: B2", "Band 2 (Gray)"]),
        (
            "2",
            [
                "Layer (Band 1:LC81950252013188LGN00_B2.TIF)",
                "B2 (492 nm)",
                "B2, central wavelength 490 nm",
            ],
        ),
        ("8A", ["B8A", "B08A", "b8a", "MSI B8A"]),
        ("3N", ["B3N", "B03N", "ImageData3N", "VNIR_Band3N", "ASTER B3N"]),
        ("6L", ["B6_VCID_1", "ETM+ B6L"]),
        ("10", ["ST_B10", "TIRS B10", "TIR_Swath:ImageData10"]),
    ],
)
def test_one_band_under_every_spelling(code, names):
    assert {name: parse_band_name(name).code for name in names} == dict.fromkeys(names, code)


def test_quality_bands_are_known_and_other_layers_are_not_taken_for_them():
    flags = (
        f"{LEVEL_2_EXTRAS} SR_QA_AEROSOL SR_ATMOS_OPACITY SR_CLOUD_QA BQA pixel_qa Fmask SCL AOT"
    )
    flags += " WVP TCI_R QA60 MSK_CLDPRB MSK_CLASSI_OPAQUE SZA VAA dataMask QA_PIXEL_median"
    assert [name for name in flags.split() if not parse_band_name(name).quality] == []
    others = ["K", "TH", "elevation", "NDVI", "Granite", "Aqaba granite", "Qa", "Qa alluvium"]
    assert [n for n in others if parse_band_name(n).quality or parse_band_name(n).is_band] == []


@pytest.mark.parametrize(
    ("names", "sensors"),
    [
        (f"SR_B1 SR_B2 SR_B3 SR_B4 SR_B5 SR_B6 SR_B7 SR_QA_AEROSOL ST_B10 {LEVEL_2_EXTRAS}", [OLI]),
        (f"SR_B1 SR_B2 SR_B3 SR_B4 SR_B5 SR_B7 SR_CLOUD_QA ST_B6 {LEVEL_2_EXTRAS}", [TM]),
        ("SR_B7 SR_B6 SR_B2", [OLI]),
        ("SR_B1 SR_B2 SR_B3 SR_B4 SR_B5 SR_B7", [TM]),
        ("B1 B2 B3 B4 B5 B6 B7 B8 B9 B10 B11 QA_PIXEL QA_RADSAT SAA SZA VAA VZA", [OLI]),
        ("B1 B2 B3 B4 B5 B6_VCID_1 B6_VCID_2 B7 B8 QA_PIXEL", [ETM]),
        ("B1 B2 B3 B4 B5 B6 B7 B8 B8A B9 B11 B12 AOT WVP SCL TCI_R TCI_G TCI_B QA60", [MSI]),
        ("B2 B3 B4 B8 B11 B12", [MSI]),
        ("B01 B02 B3N B04 B05 B06 B07 B08 B09 B10 B11 B12 B13 B14", ["ASTER"]),
        ("B10 B11 B12 B13 B14", ["ASTER"]),
        ("SR_B2 SR_B3 SR_B4", [OLI, TM]),
        ("B1 B2 B3 B4 B5 B6", []),
        ("b1 b2 b3 b4 b5 b6 b7 b8 b9 b10 b11 b12 b13 b14", []),
        ("K TH U", []),
    ],
)
def test_the_names_together_tell_the_sensor(names, sensors):
    assert likely_sensors(names.split()) == sensors


def test_names_that_many_sensors_share_need_the_files_name():
    names = ["B2", "B3", "B4"]
    assert len(likely_sensors(names)) > 1
    assert likely_sensors(names, "S2_median.tif") == [MSI]
    assert likely_sensors(names, "Landsat9_2022.tif") == ["Landsat 9 OLI"]
    assert only_count(["Band 1", "Band 2"]) and not only_count(["B2", "B1"])


def test_any_order_gives_each_name_its_own_band():
    names = np.array(["SR_B2", "SR_B3", "SR_B4", "SR_B5", "SR_B6", "SR_B7", "ST_B10", "QA_PIXEL"])
    centres = np.array([482, 561, 655, 865, 1609, 2201, 10895, np.nan])  # USGS
    random = np.random.default_rng(0)
    for order in (random.permutation(len(names)) for _ in range(20)):
        bands, sensor = described_by_names([Band(name) for name in names[order].tolist()])
        found = [band.wavelength or np.nan for band in bands]
        assert sensor == OLI and np.allclose(found, centres[order], 0.002, equal_nan=True)


def test_colours_name_bands_once_the_sensor_is_known():
    rows = rows_by_name(MSI, ["Red", "NIR", "SWIR 1", "Fmask"])
    assert [row and row.code for row in rows] == ["4", "8", "11", None]
    assert rows_by_name(OLI, ["Band 1", "Band 2"]) is None


def test_a_wavelength_in_a_name():
    names = ["2200 Nanometers", "B4, central wavelength 665 nm", "2.2 um", "400-500 nm", "B4"]
    assert list(map(wavelength_in_name, names)) == [2200, 665, 2200, None, None]
