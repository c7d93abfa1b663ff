"""Detect target and Find targets."""

from pathlib import Path

import numpy as np
import pytest
import rasters
import vectors
from lithomix.core.sensors import usual_bands
from lithomix.core.synthetic import alteration
from qgis.core import QgsProcessingException

NM = np.arange(500.0, 1300, 40)


@pytest.fixture
def planted(tmp_path):
    """Three smooth materials. Row 0 has the target at 10 to 50 %, and row 1 has a decoy."""
    random = np.random.default_rng(0)
    materials, (target, other) = np.split(random.uniform(0.1, 0.6, (5, len(NM))), [3])
    waves = np.sin(np.add.outer(np.arange(60), np.arange(60)) / np.array([5, 9, 14])[:, None, None])
    cube = np.tensordot(materials.T, (1.1 + waves) / (1.1 + waves).sum(axis=0), 1)
    cube[:, 0, :10:2] += np.linspace(0.1, 0.5, 5) * (target[:, None] - cube[:, 0, :10:2])
    cube[:, 1, 20] += 0.4 * (target - cube[:, 1, 20]) + 0.6 * (other - other.mean())
    cube = (cube + random.normal(0, 0.002, cube.shape)).astype(np.float32)
    given = {
        "INPUT": rasters.write(tmp_path / "a.tif", cube, wavelengths=NM),
        "LIBRARY": vectors.write_spectra(tmp_path / "t.csv", NM, [target], ["Ore"]),
    }
    return given, cube.reshape(len(NM), -1).astype(float), target


def test_the_matched_filter_and_ace_follow_their_formulas(run, planted):
    given, pixels, target = planted
    inverse, mean = np.linalg.inv(np.cov(pixels)), pixels.mean(axis=1)
    t, x = target - mean, pixels - mean[:, None]
    filtered = t @ inverse @ x / (t @ inverse @ t)
    ace = (t @ inverse @ x) ** 2 / (t @ inverse @ t) / np.einsum("bp,bc,cp->p", x, inverse, x)
    for method, expected in (("Matched filter", filtered), ("ACE", ace)):
        made = run("detecttarget", METHOD=method, **given)["OUTPUT"]
        assert rasters.names(made) == ["Ore"]
        np.testing.assert_allclose(rasters.read(made).ravel(), expected, atol=1e-5)


def test_mtmf_gives_the_share_and_is_not_fooled_by_a_decoy(run, planted):
    made = run("detecttarget", INFEASIBILITY=True, **planted[0])
    (scores,), (infeasibility,) = (rasters.read(made[key]) for key in ("OUTPUT", "INFEASIBILITY"))
    np.testing.assert_allclose(scores[0, :10:2], np.linspace(0.1, 0.5, 5), atol=0.02)
    assert infeasibility[0, :10:2].max() < 2 < infeasibility[1, 20] and scores[1:].max() < 0.03
    assert np.median(infeasibility) == pytest.approx(1, abs=0.1)


def test_detection_needs_a_target_and_enough_background(run, planted, tmp_path):
    given, pixels, _ = planted
    with pytest.raises(QgsProcessingException, match="No target is named"):
        run("detecttarget", INPUT=given["INPUT"])
    small = rasters.write(tmp_path / "s.tif", pixels[:, :9].reshape(-1, 3, 3), wavelengths=NM)
    with pytest.raises(QgsProcessingException, match="9 pixels are too few"):
        run("detecttarget", INPUT=small, LIBRARY=given["LIBRARY"])


def scene(folder, sensor, altered=True, change=lambda values: values):
    bands = usual_bands(sensor)
    values = change(alteration.altered_scene(bands, altered))
    sizes = {"wavelengths": [b.wavelength for b in bands], "fwhm": [b.fwhm for b in bands]}
    return rasters.write(folder / f"{sensor}{altered}.tif", values, **sizes)


@pytest.mark.parametrize("sensor", ["ASTER", "EMIT"])
def test_every_zone_is_found_as_its_kind(run, tmp_path, sensor):
    path = scene(tmp_path, sensor)
    made = run("findtargets", INPUT=path, COMPOSITE=True)
    found, zones = (
        rasters.labels(path, made["OUTPUT"], "kind", alteration.ZONES),
        alteration.true_zones(),
    )
    assert min(np.mean(found[zones == k] == k) for k in range(6)) > 0.8
    rows = vectors.rows(made["OUTPUT"])
    assert [row["rank"] for row in rows] == [1, 2, 3, 4, 5]
    assert [row["score"] for row in rows] == sorted((row["score"] for row in rows), reverse=True)
    for row in rows:
        assert int(row["score"]) == len(row["measures"].split(", ")) >= 2
        assert row["area_ha"] == pytest.approx(row["shape"].GetArea() / 1e4, abs=0.01)
    phyllic = rasters.read(made["COMPOSITE"])[rasters.names(made["COMPOSITE"]).index("Phyllic")]
    assert np.nanmedian(phyllic[zones == 2]) > 5 > 1 > abs(np.nanmedian(phyllic))


def test_landsat_shows_only_clay_and_gossan_and_small_targets_can_be_left_out(run, tmp_path):
    path = scene(tmp_path, "Landsat 8 OLI")
    for least, kinds in ((None, {"Clay or mica", "Gossan"}), (12, {"Clay or mica"})):
        rows = vectors.rows(run("findtargets", INPUT=path, MIN_AREA=least)["OUTPUT"])
        assert {row["kind"] for row in rows} == kinds


@pytest.mark.parametrize("sensor", ["ASTER", "Sentinel-2A MSI", "EMIT"])
def test_barren_ground_with_limestone_plants_and_a_lake_has_no_target(run, tmp_path, sensor):
    made = run("findtargets", INPUT=scene(tmp_path, sensor, altered=False), REPORT=True)
    assert made["COUNT"] == 0 and vectors.rows(made["OUTPUT"]) == []
    assert "No targets" in run.log and "No targets" in Path(made["REPORT"]).read_text("utf-8")


def test_the_rock_units_of_the_sample_are_no_targets(run, sample):
    assert run("findtargets", INPUT=sample["stack"])["COUNT"] == 0


def test_errors_of_calibration_and_the_scale_change_no_target(run, tmp_path):
    def found(change):
        made = run("findtargets", INPUT=scene(tmp_path, "ASTER", change=change))
        return [(row["kind"], row["area_ha"]) for row in vectors.rows(made["OUTPUT"])]

    gains = np.array([1000] * 4 + [920, 1030, 1000, 1000, 1150] + [1] * 5)[:, None, None]
    assert found(lambda values: values * gains) == found(lambda values: values)


def test_a_scene_with_no_bare_ground_is_refused(run, tmp_path):
    def forest(values):
        values[2] = 5 * values[1]
        return values

    with pytest.raises(QgsProcessingException, match="bare ground.*vegetation"):
        run("findtargets", INPUT=scene(tmp_path, "ASTER", change=forest))
