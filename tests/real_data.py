"""The public benchmark scenes, read apart from the code under test.

GDAL is imported where it is needed, since the core's tests also run without it.
"""

import csv
import os
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.optimize import linear_sum_assignment
from started import ROOT

DATA_VARIABLE = "LITHOMIX_TEST_DATA"


def data_folder():
    """Tests never write into it."""
    return Path(os.environ.get(DATA_VARIABLE, ROOT.parent / "shared" / "data")).resolve()


def usgs_aviris(data):
    """The USGS library in AVIRIS's 224 bands: nanometres, names and values."""
    folder = data / "spectra/formats/envi_sli/usgs"
    header = (folder / "s06av95a_envi.hdr").read_text()
    names, centres = (
        header.split(f"{key} = {{")[1].split("}")[0].split(",")
        for key in ("spectra names", "wavelength")
    )
    values = np.fromfile(folder / "s06av95a_envi.sli", "<f8").reshape(len(names), -1)
    return (
        np.array(centres, float) * 1000,
        [name.strip() for name in names],
        np.where(values < -1, np.nan, values),
    )


def usgs_mixtures(data):
    """Each measured mixture's title, nanometres, reflectance and model-labelled minerals."""
    with open(data / "spectra/usgs_mixtures_minerals.csv", newline="") as file:
        for row in csv.DictReader(file):
            lines = (data / "spectra/usgs_mixtures" / row["file"]).read_text().splitlines()
            x, y = np.genfromtxt(lines[16:], usecols=(0, 1)).T
            good = (x > 0) & (y > -1)
            yield lines[14][:29].strip(), 1000 * x[good], y[good], row["minerals"].split()


def cuprite(data):
    """Nanometres, reflectance as (bands, pixels), and each pixel's area."""
    with open(data / "spectra/cuprite/ROIs.csv", newline="") as file:
        header, *rows = csv.reader(file)
    values = np.array([row[4:] for row in rows], float).T / 1000
    return np.array(header[4:], float) * 1000, values, np.array([row[0] for row in rows])


def jasper(data):
    """The cube, its nominal AVIRIS wavelengths, and the reference endmembers and abundances."""
    scene, truth = (
        loadmat(data / "spectra/jasper_ridge" / name)
        for name in ("jasperRidge2_R198.mat", "Jasper_GT.mat")
    )
    cube, abundances = (
        own.reshape(-1, 100, 100).transpose(0, 2, 1) for own in (scene["Y"] / 5000, truth["A"])
    )
    return (
        cube.astype(np.float32),
        usgs_aviris(data)[0][scene["SlectBands"].ravel() - 1],
        truth["M"].T,
        abundances,
    )


def matched_angles(found, reference):
    """Each reference's angle to its partner among those found, and the partners."""
    unit = [own / np.linalg.norm(own, axis=1, keepdims=True) for own in (reference, found)]
    angles = np.arccos(np.clip(unit[0] @ unit[1].T, -1, 1))
    rows, partners = linear_sum_assignment(angles)
    return angles[rows, partners], partners


def relab(data):
    """The mixtures, their endmembers and the true fractions."""
    cube, endmembers, fractions = (
        loadmat(data / f"spectra/relab_mixtures/{name}.mat")[name]
        for name in ("Y_clean", "E", "A_true")
    )
    return cube.transpose(2, 0, 1), endmembers.T, fractions


def specim(data, name):
    """One frame of the Specim capture, as (bands, lines, columns)."""
    from osgeo import gdal

    dataset = gdal.OpenEx(
        str(data / f"spectra/lab_camera/specim_fx10/{name}.nc"), gdal.OF_MULTIDIM_RASTER
    )
    return dataset.GetRootGroup().OpenMDArray(name).ReadAsArray().transpose(2, 0, 1)


def striping(cube):
    """How far a column typically lies from its two neighbours, as a share of the signal.

    Groups of 32 bands are averaged first, since the frames have too few lines to average out noise.
    """
    columns = np.nanmean(cube.reshape(-1, 32 * cube.shape[1], cube.shape[2]), axis=1)
    return float(np.nanmedian(np.abs(np.diff(columns, 2, axis=1) / 2 / columns[:, 1:-1])))


def november_ridges(data, folder):
    """Terrain correction's inputs, with the six reflective bands in one file."""
    import rasters

    scene = data / "scenes/ridges_etm"
    values = np.concatenate([rasters.read(scene / f"nov{k}.tif") for k in (1, 2, 3, 4, 5, 7)])
    placed = rasters.transform(scene / "dem.tif")
    return {
        "INPUT": rasters.write(folder / "nov.tif", values, transform=placed, epsg=None),
        "DEM": str(scene / "dem.tif"),
        "SUN_ELEVATION": 26.2,
        "SUN_AZIMUTH": 159.5,
    }


def ridges_dates(run, data, calibrated=True):
    """July and November, as top-of-atmosphere reflectance or as DN with wavelengths."""
    import rasters

    scene, paths = data / "scenes/ridges_etm", []
    # The scenes have no metadata, so these are ETM+'s nominal figures at high gain.
    gains = "0.77569, 0.79569, 0.61922, 0.63725, 0.12573, 0.04373"
    biases = "-6.2, -6.4, -5, -5.1, -1, -0.35"
    for month, date, sun in (("july", "2002-07-20", 61.4), ("nov", "2002-11-25", 26.2)):
        values = np.concatenate([rasters.read(scene / f"{month}{k}.tif") for k in "123457"])
        placed = rasters.transform(scene / "dem.tif")
        path = rasters.write(run.folder / f"{month}.tif", values, transform=placed, epsg=None)
        known = {"GAIN": gains, "OFFSET": biases, "QUANTITY": "radiance", "DATE": date}
        known = {**known, "SUN_ELEVATION": sun} if calibrated else {}
        path = run("setbandinfo", INPUT=path, SENSOR="Landsat 7", BANDS="1-5,7", **known)["OUTPUT"]
        paths.append(run("calibrate", INPUT=path)["OUTPUT"] if calibrated else path)
    return paths


def mapped_scenes(data):
    """By name: the rasters, the map and its field."""
    scenes = data / "scenes"
    amazon = scenes / "amazon_tm"
    return {
        "sistan": (
            [str(scenes / "sistan/Sistan_Landsat8.tif")],
            str(scenes / "sistan/units.gpkg"),
            "class",
        ),
        "diamantina": (
            [str(scenes / f"diamantina/B0{k}.tif") for k in (2, 3, 4, 6, 7)],
            str(scenes / "diamantina/lithology.shp"),
            "Unidades",
        ),
        "amazon_tm": (
            [str(amazon / f"LT52240631988227CUB02_B{k}.TIF") for k in range(1, 8)],
            str(amazon / "trainPolygons.shp"),
            "class",
        ),
    }
