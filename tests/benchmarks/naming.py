"""Best matches of pure minerals: laboratory spectra and synthetic pixels."""

import re

import numpy as np
import rasters
import real_data
import vectors
from lithomix.core.spectra.identify import Comparison, comparisons
from lithomix.core.spectra.library import bundled_library
from lithomix.core.spectra.lookalikes import fitted_by_impurities
from lithomix.core.spectra.similarity import Measure
from lithomix.core.spectra.spectrum import Endmembers, Spectrum
from printing import table

CLAY_FIT = {"METHOD": 3, "RANGE": "2050,2400"}


def sample_id(name):
    """GDS69 of "Hematite GDS69.a 150-250u": every grain size and spectrometer is one sample."""
    found = re.match(r"\S+ ([A-Za-z]*-?\d*)", name)[1].upper()
    return "PYS1" if found == "PSY1" else found  # the library spells one sample both ways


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
            pair = Comparison(pair.query, Endmembers(tuple(others)))
            impure = fitted_by_impurities(pair.query.wavelengths)
            found = (
                pair.voted(pair.classifier(10, 1000), 3)
                if method == len(Measure)
                else pair.ranked(
                    Measure(method), 3, impure if method == Measure.FEATURE_FIT else ()
                )
            )
            units = [one.spectrum.unit for one in found]
            ranks.append(units.index(query.unit) + 1 if query.unit in units else np.inf)
    return np.array(ranks)


def usgs_spectra(run, path):
    rows = vectors.rows(run("importlibrary", INPUT=str(path))["OUTPUT"])
    return [Spectrum(row["name"], row["unit"], *vectors.profile(row)[::-1]) for row in rows]


def identification(run, data):
    queries = usgs_spectra(run, data / "spectra/formats/usgs_splib06_ascii")
    bundled = {one.unit for one in bundled_library()}
    wide = usgs_spectra(run, data / "spectra/formats/envi_sli/usgs/s06av95a_envi.sli")
    clays = [one for one in queries if one.unit not in ("Goethite", "Hematite")]
    irons = [
        one for one in queries if one.unit in ("Goethite", "Hematite") and one.wavelengths[0] < 450
    ]
    cases = (
        (queries, None),
        (clays, (2050, 2400)),
        (irons, (450, 1300)),
        ([one for one in wide if one.unit in bundled], None),
    )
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
            "In AVIRIS's bands, whole range",
        ],
        rows,
    )


def mapped_names(run, centres, pixels):
    path = rasters.write(run.folder / "aviris.tif", pixels.T[:, None], wavelengths=centres, fwhm=10)
    classes = run("matchspectra", INPUT=path, **CLAY_FIT)["OUTPUT"]
    return np.array(rasters.class_names(classes))[rasters.read(classes).ravel()]


def aviris_bands(run, data):
    """Laboratory spectra in AVIRIS's bands, dimmed by playa mud and with noise: no real pixels."""
    centres, names, values = real_data.usgs_aviris(data)
    random, used = np.random.default_rng(0), (centres > 2000) & (centres < 2450)
    mud = values[next(k for k, name in enumerate(names) if name.startswith("Stonewall_Playa"))]
    rows = []
    for mineral in ("Alunite", "Kaolinite", "Calcite", "Chlorite", "Muscovite", "Montmorillonite"):
        pure = values[[name.startswith(mineral + " ") for name in names]][:, used]
        pure = np.repeat(pure[np.isfinite(pure).all(axis=1)], 50, axis=0)
        rates = []
        for share in (1.0, 0.5):
            pixels = share * pure + (1 - share) * mud[used] + random.normal(0, 0.003, pure.shape)
            rates.append(float(np.mean(mapped_names(run, centres[used], pixels) == mineral)))
        rows.append([f"{mineral} ({len(pure) // 50} spectra)", *rates])
    table(["Named rightly by feature fit", "Pure", "Half playa mud"], rows)


PARTS = (identification, aviris_bands)
