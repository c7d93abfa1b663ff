import numpy as np
import rasters
import real_data
import vectors


def test_endmembers_of_jasper_ridge(run, data, tmp_path):
    cube, _, reference, abundances = real_data.jasper(data)
    path = rasters.write(tmp_path / "a.tif", np.pad(cube, ((0, 0), (0, 0), (0, 9))))
    made = run("findendmembers", INPUT=path, REPORT=True)["OUTPUT"]
    angles, partners = real_data.matched_angles(
        np.array([y for _, y in vectors.spectra(made).values()]), reference
    )
    assert len(vectors.rows(made)) == 4 and angles.mean() < 0.04
    for own, partner in zip(abundances, partners):
        x, y = vectors.rows(made)[partner]["shape"].GetPoint_2D()
        assert own[int((rasters.NORTH - y) // 30), int((x - rasters.WEST) // 30)] > 0.8
