"""Field spectra keep their position through the tools."""

import numpy as np
import pytest
import vectors
from lithomix.core.spectra.positions import position_of
from lithomix.core.spectra.spectrum import Spectrum
from osgeo import ogr


def places(path):
    shapes = (row["shape"] for row in vectors.rows(path))
    return [shape.GetPoint_2D() if shape and not shape.IsEmpty() else None for shape in shapes]


@pytest.mark.parametrize(
    ("longitude", "latitude", "expected"),
    [
        ("06930.0000W  , 06915.0000W", "2430.0000S  , 2445.0000S", (-69.25, -24.75)),
        ("-117,25", "37,5", (-117.25, 37.5)),
        ("117.25 W", "37.5° N", (-117.25, 37.5)),
        ("   ,   ", "   ,   ", None),
        ("n/a", "n/a", None),
        ("0", "0.0", None),
        ("500000", "4000000", None),
    ],
)
def test_positions_are_read_as_instruments_write_them(longitude, latitude, expected):
    metadata = {"Longitude": longitude, "LAT": latitude}
    assert position_of(Spectrum("a", "a", np.ones(3), metadata=metadata)) == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sig/ACPL_D2_P1_B_1_001.sig", (-92 - 31.1627 / 60, 46 + 40.7523 / 60)),
        ("sed/1456045_00115.sed", (23.22582, 46.32004)),
        # Near Munich, 475 m up. With the stored sign it would lie in the Atlantic.
        ("asd/with_text_export/ww00045.asd", (11 + 42.5925 / 60, 48 + 15.0544 / 60)),
    ],
)
def test_real_files_land_on_the_map(run, data, name, expected):
    path = str(data / "spectra/formats" / name)
    library = run("importlibrary", INPUT=path)["OUTPUT"]
    for made in (
        library,
        run("nameminerals", INPUT=path)["OUTPUT"],
        run("nameminerals", INPUT=library)["OUTPUT"],
        run("identifyspectra", INPUT=library)["OUTPUT"],
    ):
        assert places(made)[0] == pytest.approx(expected, abs=1e-5)
        store = ogr.Open(made)
        assert store.GetLayer(0).GetSpatialRef().GetAuthorityCode(None) == "4326"


def test_a_table_with_some_positions_keeps_all_its_rows(run, tmp_path):
    x = np.arange(2000, 2450, 10)
    values = ",".join(["0.3"] * len(x))
    table = tmp_path / "a.csv"
    table.write_text(
        f"name,lat,lon,{','.join(map(str, x))}\na,37.5,-117.2,{values}\nb,,,{values}\n"
    )
    assert places(run("nameminerals", INPUT=str(table))["OUTPUT"]) == [(-117.2, 37.5), None]
    made = run("nameminerals", INPUT=str(table), OUTPUT=str(tmp_path / "b.csv"))
    assert [row["name"] for row in vectors.rows(made["OUTPUT"])] == ["a", "b"]
