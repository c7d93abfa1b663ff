from __future__ import annotations

from typing import Any

import numpy as np

from ...core.errors import InputError, listing
from ...core.formats.text import natural_key
from .. import parameters as p
from ..gis.features import Features, attribute_table, unique_columns
from ..gis.sampling import NO_UNITS
from ..gis.unit_map import Shapes
from ..gis.zones import zone_table
from ..job import Job
from ..report.maps import tint
from ..report.page import Page
from ..tool import Section, Tool


class UnitFractions(Tool):
    """Sums up fraction maps by polygon or by unit.

    For each band it gives the mean fraction, and the area in which the fraction is above a
    threshold. With no field, the result is a copy of the polygons with those figures added. With a
    field, it is a table with one row for each unit.
    """

    tool_id = "unitfractions"
    title = "Fractions by polygon"
    section = Section.ASSESS
    keywords = "zonal statistics, area, composition, summary, threshold"

    def declare(self) -> list[p.Parameter]:
        return [
            p.raster("FRACTIONS", "Fractions", "From Map geology, Unmix or MESMA."),
            *p.units(field_optional=True),
            p.number(
                "THRESHOLD",
                "Threshold",
                "The area with a fraction above this is measured.",
                (0, 1),
                0.5,
            ),
            p.layer_output(
                "OUTPUT",
                "Fractions by polygon",
                "With fields mean_ and area_ (in square metres) for each band.",
            ),
            *p.report(),
        ]

    def execute(self, job: Job) -> None:
        image = job.plain_image("FRACTIONS")
        reader, by_unit = job.map_reader(image), job.given("FIELD")
        features = reader.features()
        labels = (
            reader.names(features, job.text("FIELD"))
            if by_unit
            else [str(f.id()) for f in features]
        )
        names = sorted(set(labels) - {""}, key=natural_key) if by_unit else labels
        if "" in labels:
            job.log.warn(
                f"Features with no value in '{job.text('FIELD')}' were skipped: {labels.count('')}."
            )
        numbers = {name: number for number, name in enumerate(names, start=1)}
        zones = Shapes.of(
            [(numbers[n], reader.in_pixels(f)) for n, f in zip(labels, features) if n]
        )
        totals = zone_table(
            image, zones, len(names), job.number("THRESHOLD"), job.log.part(0.9), not by_unit
        )
        pixels, count, area = totals[0], len(image.bands), image.grid.pixel_area
        if not pixels.any():
            raise InputError(NO_UNITS)
        if not pixels.all():
            job.log.warn(
                f"These cover no pixel with data: {listing(np.array(names)[pixels == 0])}."
            )
        if not image.grid.crs:
            job.log.warn("The fractions have no CRS, so areas are in square map units.")
        means, areas = (
            totals[1 : 1 + count] / np.where(pixels > 0, pixels, np.nan),
            totals[1 + count :] * area,
        )
        bands = [band.name for band in image.bands]
        own: tuple[dict[str, type], list[list[Any]]] = ({"unit": str}, [[name] for name in names])
        if not by_unit:
            own = attribute_table(reader.source.fields(), features)
        added = unique_columns(
            [
                "pixels",
                "area_m2",
                *(f"{kind}_{band}" for kind in ("mean", "area") for band in bands),
            ],
            list(own[0]),
        )
        columns = {**own[0], added[0]: int, **dict.fromkeys(added[1:], float)}
        figures = np.vstack([pixels * area, means, areas]).T.tolist()
        rows = [[*row, int(n), *values] for row, n, values in zip(own[1], pixels, figures)]
        shapes = None if by_unit else [feature.geometry() for feature in features]
        job.write_features(
            "OUTPUT",
            Features(
                columns,
                rows,
                shapes,
                reader.source.sourceCrs().toWkt(),
                geometry_type=None if by_unit else reader.source.wkbType(),
            ),
        )
        if job.wants_report:
            kind = "Unit" if by_unit else "Polygon"
            page = Page(f"Fractions by {kind.lower()}")
            page.lead([f"{np.count_nonzero(pixels)} {kind.lower()}s lie on the fraction maps."])
            page.section("Mean fractions")
            page.table(
                [kind, *bands],
                list(zip(names, *means)),
                lambda i, j: tint(("#ffffff", "#7db2df"), means[j, i]),
            )
            page.section("Area above the threshold (km²)")
            page.table(
                [kind, "Whole area", *bands], list(zip(names, pixels * area / 1e6, *areas / 1e6))
            )
            job.write_report(page)
