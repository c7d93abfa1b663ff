"""Peak memory of the whole qgis_process, with its time."""

import large
import numpy as np
import rasters
import vectors
from printing import table
from qgis_profile import Profile


def report(run, jobs):
    profile = Profile(run.folder / "profile")

    def row(name, tool, values):
        ending = (
            ".gpkg"
            if tool
            in (
                "endmembersfrompolygons",
                "separability",
                "unitfractions",
                "accuracy",
                "bandstatistics",
                "findendmembers",
            )
            else ".tif"
        )
        values = {
            key: run.folder
            / f"{key}.{'html' if key == 'REPORT' else 'gpkg' if key == 'DISAGREEMENT' else 'tif'}"
            if value is True
            else value
            for key, value in values.items()
        }
        output = run.folder / f"out{ending}"
        seconds, peak = large.measured(
            profile.command(tool, OUTPUT=output, **values), profile.environment
        )
        size = output.stat().st_size / 1e9
        output.unlink()
        return [f"{tool}{name}", round(peak), f"{seconds:.1f}", f"{size:.1f}"]

    table(["Tool", "Peak (MB)", "Seconds", "Output (GB)"], (row(*job) for job in jobs))


def ten_times(run, _):
    jobs = []
    for name, factor in ((", 6.8 million pixels", 1), (", 68 million pixels", 10**0.5)):
        image, units, endmembers = large.stack_21(
            run, round(large.WIDTH * factor), round(large.HEIGHT * factor)
        )
        jobs.append((name, "unmix", {"INPUT": image, "ENDMEMBERS": endmembers, "RMSE": True}))
        jobs.append(
            (
                name,
                "mapgeology",
                {"INPUT": image, "UNITS": units, "FIELD": "unit", "DISAGREEMENT": True},
            )
        )
    report(run, [*jobs, (name, "stack", {"INPUT": image})])


def full_scene(run, _):
    metadata, files, dem = large.landsat_scene(run)
    image = run("calibrate", INPUT=metadata)["OUTPUT"]
    jobs = {
        "calibrate": {"INPUT": metadata},
        "setbandinfo": {"INPUT": image, "DATE": "2002-09-11"},
        "atmosphericcorrect": {"INPUT": image, "METHOD": 2, "DEM": dem, "REPORT": True},
        "terraincorrect": {"INPUT": image, "DEM": dem},
        "coregister": {"INPUT": image, "REFERENCE": files[3]},
        "maskcover": {"INPUT": image},
        "findendmembers": {"INPUT": image},
        "mineralindices": {"INPUT": image},
        "simulatehyperspectral": {"INPUT": image, "SENSOR": "ASTER"},
    }
    report(run, [("", *job) for job in jobs.items()])


def cube(run, _):
    image, centres, values = large.emit_sized_cube(run.folder / "cube.tif")
    library = vectors.write_spectra(run.folder / "minerals.csv", centres, values)
    units = vectors.write_map(
        run.folder / "units.gpkg",
        [(k % 7, vectors.box(k % 6 * 200, k // 6 * 200, 200, 200)) for k in range(36)],
    )
    jobs = {
        "unmix": {"ENDMEMBERS": library, "RESIDUALS": True, "REPORT": True},
        "mesma": {"ENDMEMBERS": library},
        "mapgeology": {"UNITS": units, "FIELD": "unit"},
        "separability": {"UNITS": units, "FIELD": "unit", "REPORT": True},
        "findendmembers": {},
        "matchspectra": {"METHOD": 3, "RANGE": "2050,2400", "SCORES": True},
        "absorptionfeatures": {"CONTINUUM_REMOVED": True},
        "transform": {"METHOD": 1},
    }
    report(run, [("", tool, {"INPUT": image, **values}) for tool, values in jobs.items()])


def many_spectra(run, _):
    """120 units on nine bands. Uncertainty unmixes twenty times, so it gets a smaller image."""
    random = np.random.default_rng(0)
    spectra = random.uniform(0.1, 0.5, (120, 9))
    mixtures = random.dirichlet(np.full(120, 0.02), (600, 600)) @ spectra
    values = (mixtures + random.normal(0, 0.005, mixtures.shape)).T.astype(np.float32)
    image = rasters.write(run.folder / "nine.tif", values)
    clip = rasters.write(run.folder / "clip.tif", values[:, :100])
    library = vectors.write_spectra(run.folder / "units.csv", [f"b{k}" for k in range(9)], spectra)
    given = {"ENDMEMBERS": library, "REPORT": True}
    jobs = [
        ("", "unmix", {"INPUT": image, "DOMINANT": True, **given}),
        (", with uncertainty", "unmix", {"INPUT": clip, "UNCERTAINTY": True, **given}),
        ("", "mesma", {"INPUT": image, "MODELS": True, **given}),
    ]
    report(run, jobs)


def many_polygons(run, _):
    image, _, endmembers = large.stack_21(run)
    west, size, _, north, _, _ = rasters.transform(image)
    made = run("unmix", INPUT=image, ENDMEMBERS=endmembers, DOMINANT=True)
    classes = rasters.read(made["DOMINANT"])[0]
    corners = [(column * 11, row * 11) for column in range(250) for row in range(200)]
    shapes = [
        (int(classes[row + 5, column + 5]), vectors.box(column, row, 11, 11, size, (west, north)))
        for column, row in corners
    ]
    mapped = {"UNITS": vectors.write_map(run.folder / "many.gpkg", shapes, 32646), "FIELD": "unit"}
    jobs = {
        "mapgeology": {"INPUT": image, **mapped},
        "endmembersfrompolygons": {"INPUT": image, **mapped},
        "unitfractions": {"FRACTIONS": made["OUTPUT"], "UNITS": mapped["UNITS"]},
    }
    report(run, [("", *job) for job in jobs.items()])


def other_tools(run, _):
    """The rest of the raster tools, on 21 bands the size of a full scene."""
    image, units, endmembers = large.stack_21(run, large.SCENE_SIDE, large.SCENE_SIDE - 800)
    mapped = {"UNITS": units, "FIELD": "unit"}
    fractions = run("unmix", INPUT=image, ENDMEMBERS=endmembers)["OUTPUT"]
    west, size, _, north, _, _ = rasters.transform(image)
    panels = [(0.3, vectors.box(99, 99, 20, 20, size, (west, north)))]
    targets = vectors.write_map(run.folder / "panels.gpkg", panels, 32646)
    line = np.random.default_rng(0).integers(3900, 4000, (21, 4, large.SCENE_SIDE), np.uint16)
    white = rasters.write(run.folder / "white.tif", line, None)
    jobs = {
        "rmse": {"INPUT": image, "ENDMEMBERS": endmembers, "FRACTIONS": fractions},
        "accuracy": {"INPUT": fractions, **mapped},
        "bandstatistics": {"INPUT": image},
        "empiricalline": {"INPUT": image, "TARGETS": targets, "FIELD": "unit"},
        "whitedark": {"INPUT": image, "WHITE": white},
    }
    report(run, [("", *job) for job in jobs.items()])


PARTS = (ten_times, full_scene, cube, many_spectra, many_polygons, other_tools)
