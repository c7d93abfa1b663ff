"""Endmember finding, intimate mixtures, identification and simulation, on real spectra."""

import re

import numpy as np
import rasters
import real_data
import vectors
from lithomix.core.bands import Band
from lithomix.core.sensors import usual_bands
from lithomix.core.spectra.identify import Comparison, comparisons
from lithomix.core.spectra.library import bundled_library
from lithomix.core.spectra.resample import resampling_matrix
from lithomix.core.spectra.similarity import Measure
from lithomix.core.spectra.spectrum import Spectrum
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


def sample_id(name):
    """GDS69 of "Hematite GDS69.a 150-250u": every grain size and spectrometer is one sample."""
    return re.match(r"\S+ ([A-Za-z]*-?\d*)", name)[1].upper()


def identified(queries, method, limits):
    """The rank of each query's own mineral, with its own sample out of the library."""
    ranks = []
    for query, pair in zip(queries, comparisons(queries, bundled_library(), limits)):
        if not isinstance(pair, Comparison):
            continue
        others = [
            one
            for one in pair.library.spectra
            if (one.unit, sample_id(one.name)) != (query.unit, sample_id(query.name))
        ]
        if any(one.unit == query.unit for one in others):
            pair = Comparison(pair.query, type(pair.library)(tuple(others)))
            found = (
                pair.voted(pair.classifier(10, 1000), 3)
                if method == len(Measure)
                else pair.ranked(Measure(method), 3)
            )
            units = [one.spectrum.unit for one in found]
            ranks.append(units.index(query.unit) + 1 if query.unit in units else np.inf)
    return np.array(ranks)


def identification(run, data):
    imported = run("importlibrary", INPUT=str(data / "spectra/formats/usgs_splib06_ascii"))[
        "OUTPUT"
    ]
    queries = []
    for row in vectors.rows(imported):
        x, y = vectors.profile(row)
        queries.append(Spectrum(row["name"], row["unit"], y, x))
    clays = [one for one in queries if one.unit not in ("Goethite", "Hematite")]
    irons = [
        one for one in queries if one.unit in ("Goethite", "Hematite") and one.wavelengths[0] < 450
    ]
    cases = ((queries, None), (clays, (2050, 2400)), (irons, (450, 1300)))
    names = ("Spectral angle", "Euclidean", "Correlation", "Feature fit", "Nearest neighbours")
    rows = (
        [
            name,
            *(
                f"{np.sum(r == 1)} / {np.sum(r <= 3)} of {len(r)}"
                for r in (identified(own, k, limits) for own, limits in cases)
            ),
        ]
        for k, name in enumerate(names)
    )
    table(
        [
            "First / in the first three",
            "All, whole range",
            "Clays and carbonates, 2050-2400 nm",
            "Iron oxides, 450-1300 nm",
        ],
        rows,
    )


def aviris_bands(run, data):
    """Laboratory spectra in AVIRIS's bands, dimmed by playa mud and with noise: no real pixels."""
    centres, names, values = real_data.usgs_aviris(data)
    random, used = np.random.default_rng(0), (centres > 2000) & (centres < 2450)
    mud = values[next(k for k, name in enumerate(names) if name.startswith("Stonewall_Playa"))]
    rows = []
    for mineral in ("Alunite", "Kaolinite"):
        pure = values[[name.startswith(mineral + " ") for name in names]][:, used]
        pure = np.repeat(pure[np.isfinite(pure).all(axis=1)], 50, axis=0)
        rates = []
        for share in (1.0, 0.5):
            pixels = share * pure + (1 - share) * mud[used] + random.normal(0, 0.003, pure.shape)
            path = rasters.write(
                run.folder / "aviris.tif", pixels.T[:, None], wavelengths=centres[used], fwhm=10
            )
            classes = run("matchspectra", INPUT=path, METHOD=3, RANGE="2050,2400")["OUTPUT"]
            rates.append(
                float(
                    np.mean(
                        np.array(rasters.class_names(classes))[rasters.read(classes)] == mineral
                    )
                )
            )
        rows.append([f"{mineral} ({len(pure) // 50} spectra)", *rates])
    table(["Named rightly by feature fit", "Pure", "Half playa mud"], rows)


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
            "r with kaolinite at least 0.885",
            "Median r",
        ],
        rows,
    )


PARTS = (
    jasper_ridge,
    intimate_mixtures,
    identification,
    aviris_bands,
    simulation,
    false_absorptions,
)
