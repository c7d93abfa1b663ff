from __future__ import annotations

from pathlib import Path

from ...core.synthetic import product_files
from .. import parameters as p
from ..gis.sample_files import MAP_STYLE, write_map, write_rasters
from ..job import Job
from ..tool import Section, Tool


class SampleData(Tool):
    """Makes a synthetic ASTER and Landsat 7 pair with a geological map, to try the tools on.

    The folder also gets a DEM and the true fractions. The scene has folded beds, a pluton, a dyke,
    fans and a lake, and the map has three planted errors.

    Next, run Calibrate on each product, then Map geology on both results with geology.gpkg.
    """

    tool_id = "sampledata"
    title = "Make sample data"
    section = Section.START
    keywords = "example, demo, tutorial, synthetic, test"
    files = {
        "ASTER": "ASTER metadata",
        "LANDSAT": "Landsat metadata",
        "GEOLOGY": "Geological map",
        "DEM": "Elevation",
        "TRUE_FRACTIONS": "True fractions",
    }

    def declare(self) -> list[p.Parameter]:
        return [
            p.number(
                "SIZE",
                "Size (pixels of 30 m)",
                "The width and height of the scene.",
                (30, 6000),
                400,
                True,
            ),
            p.folder_output("OUTPUT", "Folder", "Earlier sample files in it are replaced."),
        ]

    def execute(self, job: Job) -> None:
        folder, size = Path(job.results["OUTPUT"]), job.integer("SIZE")

        def claim(name: str) -> Path:
            return job.staging.claim(str(folder / name))

        claim("README.txt").write_text(product_files.ABOUT, encoding="utf-8")
        claim(product_files.ASTER_METADATA).write_text(
            product_files.aster_metadata(), encoding="utf-8"
        )
        claim(product_files.LANDSAT_METADATA).write_text(
            product_files.landsat_metadata(), encoding="utf-8"
        )
        write_map(size, claim("geology.gpkg"), claim("mapping_errors.gpkg"), job.log.part(0.1))
        write_rasters(size, claim, job.open_writer, job.log)
        names = (
            product_files.ASTER_METADATA,
            product_files.LANDSAT_METADATA,
            "geology.gpkg",
            "dem.tif",
            "true_fractions.tif",
        )
        job.results.update({key: str(folder / name) for key, name in zip(self.files, names)})
        job.load_file("GEOLOGY", MAP_STYLE)
        job.log.info(f"The synthetic sample is in {folder}. Its README.txt lists the files.")
