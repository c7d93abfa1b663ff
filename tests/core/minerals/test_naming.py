import pickle

import numpy as np
import pytest
import real_data
from lithomix.core.bands import Band
from lithomix.core.errors import InputError
from lithomix.core.minerals.naming import Verdict, fit_namer
from lithomix.core.minerals.single import name_minerals
from lithomix.core.sensors import usual_bands
from lithomix.core.spectra.library import bundled_library
from lithomix.core.spectra.resample import resampling_matrix

NM = np.arange(400.0, 2490, 10)


def lab(unit, at=NM):
    one = next(one for one in bundled_library() if one.name.startswith(unit))
    known = np.isfinite(one.values)
    return np.interp(at, one.wavelengths[known], one.values[known])


def names(values, at=NM, only=""):
    return [one.name for one in name_minerals(at, values, only).minerals]


def narrow(centres):
    return [Band(f"{centre:g}", centre, 10.0) for centre in centres]


def test_a_mixture_is_named_alike_at_any_brightness_scale_order_and_resolution():
    fine = np.arange(350.0, 2501)
    mixed, finer = (
        0.7 * lab("Alunite HS", at) + 0.3 * lab("Kaolinite CM9", at) for at in (NM, fine)
    )
    named = name_minerals(NM, mixed)
    assert [one.name for one in named.minerals] == ["Alunite", "Kaolinite"]
    assert sum(one.share for one in named.minerals) == pytest.approx(1)
    assert named.minerals[1].absorptions[0] == pytest.approx(2207, abs=5)
    assert str(named).startswith("Alunite ")
    for at, values in ((NM, 0.3 * mixed), (NM / 1000, 100 * mixed), (NM[::-1], 1e4 * mixed[::-1])):
        assert str(name_minerals(at, values)) == str(named)
    assert names(finer, fine) == ["Alunite", "Kaolinite"]
    for curve in named.curves[:2]:
        assert np.allclose(curve.fitted, curve.measured, rtol=0.06)


def test_iron_minerals_come_from_the_same_run():
    stained = np.sqrt(lab("Hematite GDS27") * lab("Kaolinite KGa-1"))
    assert set(names(stained)) == {"Hematite", "Kaolinite"}
    assert names(stained[NM < 1000], NM[NM < 1000]) == ["Hematite"]


def test_wild_or_missing_water_vapour_bands_change_nothing():
    wet = ((NM > 1340) & (NM < 1460)) | ((NM > 1790) & (NM < 1980)) | (NM > 2470)
    for wild in (np.nan, -0.01, 40):
        assert names(np.where(wet, wild, lab("Calcite"))) == ["Calcite"]


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        (np.ones(len(NM)), Verdict.NO_MATCH),
        (0.4 - 0.3 * ((NM - 1500) / 1100) ** 2, Verdict.NO_MATCH),
        (0.3 + 0.4 * np.exp(-NM / 900), Verdict.NO_MATCH),
        (lab("Vegetation GDS91"), Verdict.PLANTS),
        (lab("Dry grass GDS480"), Verdict.PLANTS),
        (lab("Water SW1"), Verdict.DARK),
        (0.02 * lab("Kaolinite"), Verdict.DARK),
        (np.zeros(len(NM)), Verdict.DARK),
        (np.full(len(NM), np.nan), Verdict.NODATA),
    ],
)
def test_what_has_no_mineral_gets_none(values, verdict):
    named = name_minerals(NM, values)
    assert (named.minerals, named.verdict) == ((), verdict)


@pytest.mark.parametrize("bands", [narrow(NM), narrow(NM[NM > 2000]), usual_bands("ASTER")[:9]])
def test_noise_gets_no_mineral(bands):
    noise = np.random.default_rng(0).normal(0.3, 0.003, (len(bands), 1000))
    assert np.mean(fit_namer(bands).apply(noise).dominant > 0) < 0.02


def test_broad_bands_name_groups():
    def seen(sensor, unit):
        bands = [band for band in usual_bands(sensor) if not band.is_thermal]
        return names(resampling_matrix(NM, bands) @ lab(unit), bands)

    assert seen("ASTER", "Alunite HS") == ["Alunite"]
    assert seen("ASTER", "Calcite") == ["Calcite, dolomite or epidote"]
    assert seen("Landsat 8 OLI", "Kaolinite") == ["Clay, mica, sulfate or carbonate"]


def test_a_list_narrows_the_minerals_and_reaches_the_rarer_ones():
    assert names(lab("Topaz"), only="topaz, muscovite") == ["Topaz"]
    assert names(lab("Illite"), only="topaz, muscovite") == ["White mica"]
    assert names(lab("Calcite"), only="alunite") == []
    with pytest.raises(InputError, match="Choose from: .*Alunite"):
        names(lab("Calcite"), only="kryptonite")


def test_bands_that_show_no_absorption_are_refused():
    with pytest.raises(InputError, match="need bands from 2100"):
        name_minerals([450, 550, 650], [0.1, 0.2, 0.3])
    with pytest.raises(InputError, match="one value for each"):
        name_minerals(NM, [0.1, 0.2])


def test_a_pickled_namer_names_each_pixel_as_it_would_alone():
    image = np.stack([lab(unit) for unit in ("Gypsum", "Talc", "Vegetation", "Epidote")], axis=1)
    image[190, 3] = np.nan
    namer = pickle.loads(pickle.dumps(fit_namer(narrow(NM))))
    naming = namer.apply(image.reshape(-1, 2, 2))
    assert [["", *namer.names][k] for k in naming.dominant.ravel()] == ["Gypsum", "Talc", "", ""]
    assert np.isnan(naming.shares[:, 1, 1]).all() and not naming.shares[:, 1, 0].any()
    assert np.allclose(namer.apply(image[:, 1]).shares, naming.shares[:, 0, 1])


def test_measured_mixtures(data):
    right = named = there = 0
    for _, x, y, minerals in real_data.usgs_mixtures(data):
        found = [name.split()[-1].lower() for name in names(y, x)]
        right, named = right + len(set(found) & set(minerals)), named + len(found)
        there += len(minerals)
    assert right >= 0.8 * named and right >= 0.75 * there


def test_airborne_pixels(data):
    centres, pixels, areas = real_data.cuprite(data)
    namer = fit_namer(narrow(centres))
    first = np.array(["", *namer.names])[namer.apply(pixels).dominant]
    labelled = np.char.replace(areas, "kaolinite region 2", "alunite")
    assert np.mean([bool(a) and b.startswith(a.lower()) for a, b in zip(first, labelled)]) >= 0.9
    cube, centres, _, abundances = real_data.jasper(data)
    trees_or_water = abundances[:2].max(axis=0) > 0.8
    assert not fit_namer(narrow(centres)).apply(cube[:, trees_or_water] / 2).dominant.any()
