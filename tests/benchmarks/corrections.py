"""The corrections beside 6S and GRASS, and on real frames."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import rasters
import real_data
from lithomix.core.radiometry.correction import SunlitBand
from lithomix.core.radiometry.transfer import Aerosol, Atmosphere, fit_atmospheres
from lithomix.core.sensors import measured_response, usual_bands
from printing import table
from scipy import ndimage
from sixs import AEROSOLS, Case

SENSORS = ("Landsat 5 TM", "Landsat 7 ETM+", "Landsat 8 OLI", "ASTER", "Sentinel-2A MSI")
# Of TM 5, with 1 for the thermal band.
GRASS_IRRADIANCES = (1957, 1826, 1554, 1036, 215.0, 1, 80.67)
USGS_IRRADIANCES = (1944, 1759, 1490, 1033, 209.6, 1, 82.24)


def transfer_error(seed):
    random = np.random.default_rng(seed)
    bands = [band for band in usual_bands(SENSORS[seed % len(SENSORS)]) if not band.is_thermal]
    band, atmosphere, aerosol = (
        bands[random.integers(len(bands))],
        int(random.integers(1, 7)),
        int(random.integers(4)),
    )
    zenith, aot, km, ground = np.round(
        random.uniform([5, 0.02, 0, 0.02], [72, 1.0, 5, 0.7]), 3
    ).tolist()
    seen = Case(zenith, atmosphere, AEROSOLS[aerosol], aot, km).apparent_reflectance(
        measured_response(band), ground
    )
    air = fit_atmospheres(
        [SunlitBand(0, band, band.wavelength, 90 - zenith, 1, 0)],
        Atmosphere(atmosphere),
        Aerosol(aerosol),
    )
    values = np.array([seen])
    air.corrections(aot, np.array([1000 * km]))[0].apply(values)
    return abs(values[0] - ground)


def radiative_transfer(*_):
    with ThreadPoolExecutor(2) as pool:
        errors = np.array(list(pool.map(transfer_error, range(200))))
    figures = (np.median(errors), np.quantile(errors, 0.95), errors.max())
    table(
        ["Cases", "Within 0.005", "Median error", "95th percentile", "Worst"],
        [[len(errors), int(np.sum(errors <= 0.005)), *(f"{own:.4f}" for own in figures)]],
    )


def in_grass(folder, like, script):
    command = ["grass", "--tmp-location", like, "--exec", "sh", "-ec", script]
    subprocess.run(
        command, cwd=folder, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def calibration(run, data):
    scene = data / "scenes/amazon_tm/LT52240631988227CUB02"
    (run.folder / "MTL.txt").write_bytes(
        scene.with_name(scene.name + "_MTL.txt").read_bytes().rstrip(b"\0")
    )
    script = (
        "".join(f"r.in.gdal {scene}_B{k}.TIF output=dn.{k}\n" for k in range(1, 8))
        + "g.region raster=dn.1\n"
    )
    for name, flag in (("toa", ""), ("radiance", "-r")):
        script += f"i.landsat.toar {flag} input=dn. output={name}. metfile=MTL.txt\n"
        script += "".join(f"r.out.gdal {name}.{k} output={name}{k}.tif\n" for k in range(1, 8))
    in_grass(run.folder, f"{scene}_B1.TIF", script)
    rows = []
    for name, level, thermal in (("radiance", 1, 2), ("toa", 0, 0)):
        ours = rasters.read(
            run("calibrate", INPUT=f"{scene}_MTL.txt", LEVEL=level, THERMAL=thermal)["OUTPUT"]
        )
        theirs = np.concatenate([rasters.read(run.folder / f"{name}{k}.tif") for k in range(1, 8)])
        if name == "toa":
            theirs *= np.divide(GRASS_IRRADIANCES, USGS_IRRADIANCES)[:, None, None]
        ratios = np.where(theirs > 0, ours / np.where(theirs > 0, theirs, 1), np.nan)
        rows.append(
            [
                name,
                *(f"{own:.5f}" for own in np.nanmedian(ratios, axis=(1, 2))),
                int(np.sum((ours < 0) & (theirs == 0))),
            ]
        )
    table(["LithoMix / GRASS", *(f"B{k}" for k in range(1, 8)), "Negative here, 0 in GRASS"], rows)


def terrain(run, data):
    scene = real_data.november_ridges(data, run.folder)
    image, dem = scene["INPUT"], scene["DEM"]
    script = f"r.in.gdal -o {dem} output=dem\nr.in.gdal -o {image} output=dn\ng.region raster=dem\n"
    script += (
        "i.topo.corr -i basemap=dem zenith=63.8 azimuth=159.5 output=light\nr.out.gdal -c light "
        "output=light.tif\n"
    )
    script += (
        "k=0; for band in $(g.list raster pattern='dn.*'); do k=$((k+1)); r.mapcalc \"b$k = "
        'double($band)"; done\n'
    )
    for method in ("minnaert", "c-factor"):
        script += (
            f"i.topo.corr input=b1,b2,b3,b4,b5,b6 basemap=light zenith=63.8 method={method} "
            f"output={method[0]}\n"
        )
        script += "".join(
            f"r.out.gdal -c {method[0]}.b{k} output={method}{k}.tif\n" for k in range(1, 7)
        )
    in_grass(run.folder, "XY", script)
    rows, before = [], rasters.read(image)
    for number, method in enumerate(("minnaert", "c-factor")):
        made = run("terraincorrect", METHOD=number, ILLUMINATION=True, **scene)
        ours, light = rasters.read(made["OUTPUT"]), rasters.read(made["ILLUMINATION"])[0]
        theirs = np.concatenate(
            [rasters.read(run.folder / f"{method}{k}.tif") for k in range(1, 7)]
        )
        rows.append(
            [
                f"r after {method}",
                *(float(np.corrcoef(band.ravel(), light.ravel())[0, 1]) for band in ours),
            ]
        )
        rows.append(
            [
                "99 % of pixels differ from GRASS by less than",
                *(
                    f"{own:.2%}"
                    for own in np.nanquantile(np.abs(ours / theirs - 1), 0.99, axis=(1, 2))
                ),
            ]
        )
    rows.insert(
        0, ["r before", *(float(np.corrcoef(band.ravel(), light.ravel())[0, 1]) for band in before)]
    )
    table(["Correlation with illumination", *(f"B{k}" for k in (1, 2, 3, 4, 5, 7))], rows)


def registration(run, data):
    """One real band is moved by a known amount, and registered to another."""
    random, rows = np.random.default_rng(0), []
    scenes = {
        "Sistan": rasters.read(data / "scenes/sistan/Sistan_Landsat8.tif"),
        "Amazon": np.concatenate(
            [rasters.read(path) for path in real_data.mapped_scenes(data)["amazon_tm"][0]]
        ),
    }
    for name, image in scenes.items():
        for fixed, moved, factor in ((2, 2, 1), (2, 3, 1), (2, 4, 1), (4, 3, 3)):
            reference, errors = rasters.write(run.folder / "fixed.tif", image[fixed]), []
            for shift in random.uniform(-6, 6, (8, 2)):
                band = ndimage.shift(image[moved].astype(float), shift, mode="nearest")
                height, width = np.array(band.shape) // factor
                band = (
                    band[: height * factor, : width * factor]
                    .reshape(height, factor, width, factor)
                    .mean(axis=(1, 3))
                )
                made = run(
                    "coregister",
                    INPUT=rasters.write(run.folder / "moved.tif", band, 30 * factor),
                    REFERENCE=reference,
                )
                errors.append(
                    np.hypot(made["SHIFT_Y"] / 30 - shift[0], made["SHIFT_X"] / 30 + shift[1])
                    / factor
                )
            rows.append(
                [
                    name,
                    f"{moved + 1} at {30 * factor} m to {fixed + 1}",
                    float(np.mean(errors)),
                    float(np.max(errors)),
                ]
            )
    table(["Scene", "Bands", "Mean error (pixels)", "Worst"], rows)


def camera(run, data):
    paths = {
        name: rasters.write(run.folder / name, real_data.specim(data, name), None, driver="ENVI")
        for name in ("capture", "white", "black")
    }
    made = run("whitedark", INPUT=paths["capture"], WHITE=paths["white"], DARK=paths["black"])[
        "OUTPUT"
    ]
    print(run.warnings)
    counts = rasters.read(paths["capture"]) - rasters.read(paths["black"]).mean(
        axis=1, keepdims=True
    )
    white, dark = real_data.specim(data, "white"), paths["black"]
    lines = [
        rasters.write(run.folder / f"line{k}", white[:, k : k + 1], None, driver="ENVI")
        for k in (0, 1)
    ]
    flat = rasters.read(run("whitedark", INPUT=lines[0], WHITE=lines[1], DARK=dark)["OUTPUT"])
    rows = [
        ["The capture", counts, rasters.read(made)],
        [
            "One white line, by the other",
            white[:, :1] - rasters.read(dark).mean(axis=1, keepdims=True),
            flat,
        ],
    ]
    table(
        ["Striping", "Before", "After"],
        ([name, *(f"{real_data.striping(cube):.2%}" for cube in cubes)] for name, *cubes in rows),
    )


PARTS = (radiative_transfer, calibration, terrain, registration, camera)
