"""Endmember finding, intimate mixtures and simulation, on real spectra."""

import numpy as np
import rasters
import real_data
import vectors
from lithomix.core.bands import Band
from lithomix.core.sensors import usual_bands
from lithomix.core.spectra.library import bundled_library
from lithomix.core.spectra.resample import resampling_matrix
from lithomix.core.unmixing.model import Constraint, fit_unmixer
from printing import table

OLI = [band for band in usual_bands("Landsat 8 OLI") if not band.is_thermal]


def jasper_ridge(run, data):
    cube, _, reference, abundances = real_data.jasper(data)
    path = rasters.write(run.folder / "jasper.tif", cube)

    def row(method, name):
        scores = []
        for seed in range(10):
            found = np.array(
                [
                    y
                    for _, y in vectors.spectra(
                        run("findendmembers", INPUT=path, COUNT=4, METHOD=method, SEED=seed)[
                            "OUTPUT"
                        ]
                    ).values()
                ]
            )
            angles, partners = real_data.matched_angles(found, reference)
            peaked = (found / found.max(axis=1, keepdims=True))[partners]
            fractions = fit_unmixer(peaked, Constraint.BRIGHTNESS_FREE).apply(cube).fractions
            scores.append((angles.mean(), np.sqrt(np.nanmean(np.square(fractions - abundances)))))
        return [name, *np.mean(scores, axis=0).tolist()]

    names = ("Refined simplex", "VCA", "N-FINDR", "Pixel purity", "PCA corners", "Clusters")
    table(["Mean of ten seeds", "Angle (rad)", "Abundance RMSE"], map(row, range(6), names))
    print("Estimated count:", run("findendmembers", INPUT=path)["COUNT_USED"])


def intimate_mixtures(run, data):
    cube, endmembers, truth = real_data.relab(data)
    path = rasters.write(run.folder / "relab.tif", cube)
    library = vectors.write_spectra(run.folder / "relab.csv", range(1, len(cube) + 1), endmembers)
    errors = (
        rasters.read(run("unmix", INPUT=path, ENDMEMBERS=library, MIXING=k)["OUTPUT"]) - truth
        for k in (0, 1)
    )
    table(
        ["Mixing", "Fraction RMSE"],
        (
            [name, float(np.sqrt(np.mean(own**2)))]
            for name, own in zip(("Areal", "Intimate"), errors)
        ),
    )


def through_oli(run, centres, pixels):
    """(bands, pixels) degraded to OLI and simulated in Hyperion's bands, with those bands."""
    weights = resampling_matrix(centres, OLI)
    names = [band.name for band in OLI]
    path = rasters.write(
        run.folder / "oli.tif",
        (weights @ pixels)[:, None],
        names=names,
        wavelengths=[b.wavelength for b in OLI],
        tags={"SENSOR": OLI[0].sensor},
    )
    made = run("simulatehyperspectral", INPUT=path)["OUTPUT"]
    return np.array([float(band["wavelength"]) for band in rasters.bands(made)]), rasters.read(
        made
    )[:, 0]


def depth_at_2200(centres, pixels):
    left, middle, right = (pixels[np.abs(centres - place).argmin()] for place in (2120, 2205, 2250))
    return 1 - middle / (left + (right - left) * 85 / 130)


def simulation(run, data):
    cube, centres, _, _ = real_data.jasper(data)
    emit = run("calibrate", INPUT=str(data / "scenes/emit/emit20250324t221005_jpl_unmix_ex"))[
        "OUTPUT"
    ]
    scenes = {
        "Jasper Ridge": (centres, cube),
        "EMIT": (
            np.array([float(b["wavelength"]) for b in rasters.bands(emit)]),
            rasters.read(emit),
        ),
    }
    rows = []
    for name, (centres, cube) in scenes.items():
        pixels = cube.reshape(len(cube), -1)
        made_centres, made = through_oli(run, centres, pixels)
        weights = resampling_matrix(centres, [Band("", centre, 10.0) for centre in made_centres])
        shared = np.isfinite(weights).all(axis=1)
        real, made = weights[shared] @ pixels, made[shared]
        cosines = (
            (real * made).sum(axis=0) / np.linalg.norm(real, axis=0) / np.linalg.norm(made, axis=0)
        )
        rows.append(
            [
                name,
                int(shared.sum()),
                float(real.mean()),
                float(np.sqrt(np.mean((real - made) ** 2))),
                float(np.median(np.arccos(cosines))),
            ]
        )
    table(["Scene", "Bands", "Mean reflectance", "RMSE", "Median angle (rad)"], rows)


def false_absorptions(run, data):
    centres, names, values = real_data.usgs_aviris(data)
    used = (centres > 420) & (centres < 2420)
    groups = {
        mineral: (
            centres[used],
            values[[name.startswith(mineral + " ") for name in names]][:, used],
        )
        for mineral in ("Kaolinite", "Calcite", "Muscovite")
    }
    soils = run(
        "importlibrary", INPUT=str(data / "spectra/formats/envi_sli/earthlib/optimized.sli")
    )["OUTPUT"]
    profiles = [vectors.profile(row) for row in vectors.rows(soils) if row.get("level_3") == "soil"]
    groups["Bare soil"] = (profiles[0][0], np.array([y for _, y in profiles]))
    soil = np.interp(centres[used], profiles[0][0], groups["Bare soil"][1].mean(axis=0))
    groups["A quarter kaolinite, in the soils' mean"] = (
        centres[used],
        0.25 * groups["Kaolinite"][1] + 0.75 * soil,
    )
    kaolinite = next(one for one in bundled_library() if one.name.startswith("Kaolinite CM9"))
    rows = []
    for name, (own_centres, spectra) in groups.items():
        pixels = spectra[np.isfinite(spectra).all(axis=1)].T
        made_centres, made = through_oli(run, own_centres, pixels)
        swir = (made_centres >= 2000) & (made_centres <= 2400)
        wanted = np.interp(made_centres[swir], kaolinite.wavelengths, kaolinite.values)
        fits = np.array([np.corrcoef(wanted, own)[0, 1] for own in made[swir].T])
        depths = [depth_at_2200(*own) for own in ((own_centres, pixels), (made_centres, made))]
        rows.append(
            [
                name,
                len(fits),
                *(int(np.sum(own > 0.05)) for own in depths),
                int(np.sum((depths[0] <= 0.05) & (depths[1] > 0.05))),
                int(np.sum(fits >= 0.885)),
                float(np.median(fits)),
            ]
        )
    table(
        [
            "Spectra",
            "Count",
            "Real 2200 nm depth over 0.05",
            "Simulated",
            "Gained",
            "r with kaolinite at least 0.885",
            "Median r",
        ],
        rows,
    )


PARTS = (
    jasper_ridge,
    intimate_mixtures,
    simulation,
    false_absorptions,
)
