from __future__ import annotations

from ...core.errors import InputError
from ..framework import parameters as p
from ..framework.outputs import Height
from ..framework.tool import Section, Tool
from ..gis.polygons.unit_polygons import SMOOTHING, UnitPolygons
from ..gis.rasters.source import Role


class PolygonMap(Tool):
    """Turns a class raster into a geological map: polygons, contacts and a sheet to print.

    Specks join the unit around them, and thin dykes and beds are kept. Each contact is smoothed
    once for both of its sides, so neighbours meet with no gap or overlap. Units keep their names
    and colours.
    """

    tool_id = "polygonmap"
    title = "Polygon map"
    section = Section.START
    keywords = "vectorize, polygonize, sieve, generalize, contacts, layout, print, PDF, legend"

    INPUT = p.raster(
        "Classes", "The units from Map geology or Predict map, or any other class raster."
    )
    MIN_AREA = p.optional_number(
        "Least area (hectares)",
        "Smaller patches and holes join the unit around them. Empty means about 1.5 square "
        "millimetres on the sheet, and at least 9 pixels.",
        (0, 1e9),
    )
    SMOOTHING = p.number(
        "Smoothing (pixels)",
        "Bumps of about this size are taken off the contacts. 0 follows the pixels exactly.",
        (0, 10),
        SMOOTHING,
    )
    OUTPUT = p.layer_output(
        "Geological map", "Polygons, with the fields unit, color and area_km2.", shape="Polygon"
    )
    CONTACTS = p.layer_output(
        "Contacts", "Lines, with the fields unit_left, unit_right and length_km.", shape="Line"
    )

    def execute(self) -> None:
        source = self.INPUT.sources(Role.PLAIN)[0]
        if not source.grid.crs:
            self.log.warn(f"'{source.name}' has no CRS, so its map units were taken for metres.")
        polygons = UnitPolygons.of(source, self.log, self.MIN_AREA, self.SMOOTHING)
        if not polygons.legend:
            raise InputError(
                f"'{source.name}' has no unit as large as {polygons.hectares:g} ha. Lower the "
                "least area, and check that the raster holds classes."
            )
        self.OUTPUT.write(polygons.features())
        self.OUTPUT.height = Height.POLYGON_MAP
        if self.CONTACTS:
            self.CONTACTS.write(polygons.contacts())
