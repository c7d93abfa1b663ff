"""Map geology beside the usual classifiers, on polygons that none of them has seen."""

import numpy as np
import rasters
import real_data
import vectors
from lithomix.core.unmixing.model import Constraint, fit_unmixer
from osgeo import gdal, ogr
from printing import table
from scipy import ndimage
from sklearn.ensemble import RandomForestClassifier

gdal.PushErrorHandler("CPLQuietErrorHandler")  # one real file has a harmless faulty tag
SPLITS = 10
SMOOTHING = 2.0  # for the forest, where Map geology chose none


def halves(labels, random):
    """Each unit's touching pieces go to the lighter half. A single piece is cut in two."""
    half = np.full(labels.shape, -1)
    for unit in range(1, labels.max() + 1):
        pieces, count = ndimage.label(labels == unit, np.ones((3, 3)))
        if count == 1:
            along = random.normal(size=2) @ np.nonzero(pieces)
            half[pieces > 0] = along > np.median(along)
            continue
        loads = random.uniform(0, 0.1, 2)
        for piece in random.permutation(count) + 1:
            lighter = loads.argmin()
            half[pieces == piece] = lighter
            loads[lighter] += np.count_nonzero(pieces == piece)
    return half


def as_map(path, labels, image):
    source, like = gdal.Open(image), rasters.transform(image)
    burnt = gdal.Open(
        rasters.write(path.with_suffix(".tif"), labels.astype(np.uint8), transform=like)
    )
    path.unlink(missing_ok=True)
    store = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = store.CreateLayer("map", source.GetSpatialRef(), ogr.wkbPolygon)
    layer.CreateField(ogr.FieldDefn("unit", ogr.OFTInteger))
    layer.StartTransaction()
    gdal.Polygonize(burnt.GetRasterBand(1), burnt.GetRasterBand(1), layer, 0)
    layer.CommitTransaction()
    return str(path)


def peers(image, labels, smoothing):
    """Each method's score for every unit and pixel. The highest wins."""
    pixels, known = np.nan_to_num(image.reshape(len(image), -1)).astype(float), labels.reshape(-1)
    groups = [pixels[:, known == unit] for unit in range(1, known.max() + 1)]
    means = np.array([group.mean(axis=1) for group in groups])
    likelihoods = []
    for group, mean in zip(groups, means):
        covariance = np.cov(group, bias=True) + 1e-4 * np.diag(pixels.var(axis=1))
        offsets = pixels - mean[:, None]
        likelihoods.append(
            -(offsets * np.linalg.solve(covariance, offsets)).sum(axis=0)
            - np.linalg.slogdet(covariance)[1]
        )
    forest = RandomForestClassifier(100, random_state=0, n_jobs=-1).fit(
        pixels[:, known > 0].T, known[known > 0]
    )
    votes = forest.predict_proba(pixels.T).T.reshape(-1, *labels.shape)
    pooled = np.mean([np.cov(group, bias=True) for group in groups], axis=0)
    whitening = np.linalg.inv(np.linalg.cholesky(pooled + 1e-4 * np.diag(pixels.var(axis=1))))
    weighted = fit_unmixer(means, Constraint.FULL, whitening, 0.1).apply(pixels).fractions
    scores = {
        "Sum to one": fit_unmixer(means, Constraint.SUM_TO_ONE).apply(pixels).fractions,
        "Fully constrained": fit_unmixer(means).apply(pixels).fractions,
        "Weighted, purity 0.1, smoothed": ndimage.gaussian_filter(
            weighted.reshape(votes.shape), (0, SMOOTHING, SMOOTHING)
        ),
        "Spectral angle": means @ pixels / np.linalg.norm(means, axis=1, keepdims=True),
        "Maximum likelihood": np.array(likelihoods),
        "Random forest": votes,
        "Random forest, smoothed": ndimage.gaussian_filter(votes, (0, smoothing, smoothing)),
    }
    return {name: own.reshape(-1, *labels.shape) for name, own in scores.items()}


def figures(labels, found):
    units = range(1, labels.max() + 1)
    return np.mean(found[labels > 0] == labels[labels > 0]), np.mean(
        [np.mean(found[labels == k] == k) for k in units]
    )


def scene_figures(run, inputs, layer, field):
    """By method: overall and balanced accuracy of every split."""
    path = run("stack", INPUT=inputs)["OUTPUT"]
    image = rasters.read(path)
    labels = rasters.labels(path, layer, field, sorted({row[field] for row in vectors.rows(layer)}))
    labels = np.unique(labels * np.isfinite(image).all(axis=0), return_inverse=True)[1].reshape(
        labels.shape
    )
    results = {}
    for seed in range(SPLITS):
        half, found, claimed = halves(labels, np.random.default_rng(seed)), {}, []
        for tested in (0, 1):
            training = labels * (half == 1 - tested)
            made = run(
                "mapgeology",
                INPUT=[path],
                UNITS=as_map(run.folder / "half.gpkg", training, path),
                FIELD="unit",
                REPORT=None,
                RMSE=None,
            )
            claimed.append((made["OVERALL"], made["BALANCED"]))
            answers = {
                name: own.argmax(axis=0) + 1
                for name, own in peers(image, training, made["SMOOTHING_USED"] or SMOOTHING).items()
            }
            answers["Map geology"] = rasters.read(made["DOMINANT"])[0]
            for name, answer in answers.items():
                found[name] = np.where(half == tested, answer, found.get(name, 0))
        for name, answer in found.items():
            results.setdefault(name, []).append(figures(labels, answer))
        results.setdefault("(what Map geology said of itself)", []).append(np.mean(claimed, axis=0))
    return results


def held_out(run, data):
    scenes = {name: scene_figures(run, *own) for name, own in real_data.mapped_scenes(data).items()}
    cell = "{0[0]:.2f} ± {1[0]:.2f} / {0[1]:.2f} ± {1[1]:.2f}"
    rows = (
        [
            method,
            *(
                cell.format(np.mean(own[method], axis=0), np.std(own[method], axis=0))
                for own in scenes.values()
            ),
        ]
        for method in scenes["sistan"]
    )
    table(["Overall / balanced", *scenes], rows)


def true_fractions(run, _):
    """On the synthetic sample. A classifier's fractions are 0 and 1, and the forest's its votes."""
    sample = run("sampledata")
    path = run(
        "stack",
        INPUT=[run("calibrate", INPUT=sample[key])["OUTPUT"] for key in ("ASTER", "LANDSAT")],
    )["OUTPUT"]
    truth = rasters.read(sample["TRUE_FRACTIONS"])
    labels = rasters.labels(
        path, sample["GEOLOGY"], "unit", rasters.names(sample["TRUE_FRACTIONS"])
    )
    thinned = labels * (np.random.default_rng(0).random(labels.shape) < 0.2)
    fractions = peers(rasters.read(path), thinned, SMOOTHING)
    for name in ("Spectral angle", "Maximum likelihood"):
        fractions[name] = fractions[name] == fractions[name].max(axis=0)
    for name, settings in (
        ("Map geology", {}),
        ("Map geology, purity forced to 0.3", {"PURITY": 0.3}),
        ("Map geology, purity forced to 2", {"PURITY": 2}),
    ):
        fractions[name] = rasters.read(
            run("mapgeology", INPUT=[path], UNITS=sample["GEOLOGY"], FIELD="unit", **settings)[
                "OUTPUT"
            ]
        )
    mixed = truth.max(axis=0) < 0.9
    errors = {name: np.square(own - truth) for name, own in fractions.items()}
    table(
        ["Fraction RMSE", "All pixels", "Mixed pixels"],
        (
            [name, float(np.sqrt(np.nanmean(own))), float(np.sqrt(own[:, mixed].mean()))]
            for name, own in errors.items()
        ),
    )


PARTS = (held_out, true_fractions)
