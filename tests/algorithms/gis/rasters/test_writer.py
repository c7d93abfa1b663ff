import numpy as np
import pytest
from lithomix.algorithms.gis.rasters.blocks import Blocks
from lithomix.algorithms.gis.rasters.grid import Grid
from lithomix.algorithms.gis.rasters.writer import RasterKind, RasterWriter
from osgeo import gdal

GRID = Grid((0, 30, 0, 0, 0, -30), 1024, 1024)


@pytest.fixture(params=[(64, 1024), (256, 256)], ids=["strips", "tiles"])
def blocks(request):
    return Blocks(GRID, *request.param)


def test_a_cancelled_file_is_not_filled_first(tmp_path, blocks):
    writer = RasterWriter(tmp_path / "a.tif", blocks, RasterKind.measure(["a"]), {})
    writer.write(blocks.windows[0], np.ones((1, blocks.rows, blocks.columns), np.float32))
    writer.abandon()
    assert (tmp_path / "a.tif").stat().st_size < 1024 * 1024


@pytest.mark.parametrize(
    ("kind", "nodata"),
    [(RasterKind.measure(["a"]), np.nan), (RasterKind.class_map("a", ["b"], ["#000000"]), 0)],
)
def test_blocks_of_nodata_are_stored(tmp_path, blocks, kind, nodata):
    writer = RasterWriter(tmp_path / "a.tif", blocks, kind, {})
    for window in blocks.windows:
        writer.write(window, np.full((1, window.rows, window.columns), nodata, np.float32))
    writer.close()
    dataset = gdal.Open(str(tmp_path / "a.tif"))
    assert all(
        dataset.GetRasterBand(1).GetMetadataItem(f"BLOCK_OFFSET_0_{row}", "TIFF")
        for row in range(4)
    )
