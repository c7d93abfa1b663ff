import numpy as np
import pytest
import rasters
from lithomix.algorithms.gis.rasters.grid import Grid, Window
from lithomix.algorithms.gis.rasters.resample import Resampling, resampled
from lithomix.algorithms.gis.rasters.source import Role, Source
from osgeo import gdal


@pytest.mark.parametrize(("epsg", "size"), [(32634, 30), (4326, 30), (3857, 30), (32634, 3000)])
def test_nearest_neighbours_in_another_crs_are_gdals_in_any_window(tmp_path, epsg, size):
    values = np.random.default_rng(0).uniform(1, 2, (2, 150, 200)).astype(np.float32)
    path = rasters.write(tmp_path / "a.tif", values, size)
    exact = gdal.Warp(
        "", path, format="MEM", dstSRS=f"EPSG:{epsg}", errorThreshold=0, dstNodata=np.nan
    )
    grid = Grid(
        exact.GetGeoTransform(), exact.RasterXSize, exact.RasterYSize, exact.GetProjection()
    )
    source = Source(path, Role.PLAIN)
    read = resampled(lambda own: source.read(own, [0, 1]), source.grid, grid, Resampling.NEAREST)
    whole, window = read(grid.whole), Window(37, 5, 1, 101)
    assert np.isclose(whole, exact.ReadAsArray(), equal_nan=True).mean() > 0.995
    np.testing.assert_array_equal(read(window), whole[(..., *window.within(grid.whole))])
    assert np.isnan(read(Window(-90, -90, 5, 5))).all()
