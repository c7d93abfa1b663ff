from __future__ import annotations

from ...core.arrays import Array
from ...core.errors import InputError, listing
from ...core.minerals.naming import MOST_MINERALS, Namer, fit_namer
from ...core.minerals.references import chosen_references
from ...core.minerals.single import name_minerals
from ...core.minerals.tally import Tally, packed, unpacked
from ...core.spectra.regions import reflective_bands
from ..framework import parameters as p
from ..framework import usual
from ..framework.streaming import Kinds, Made, ScratchRaster, Total, write_rasters
from ..framework.tool import Section, Tool
from ..gis.rasters.grid import Window
from ..gis.rasters.image import NO_PIXELS, Image
from ..gis.rasters.image_warnings import reflectance_white
from ..gis.rasters.writer import RasterKind
from ..gis.styles import renderers
from ..report.minerals import FEW_BANDS, SHARES, mapping_report

_NONE = "No mineral"


class MapMinerals(Tool):
    """Maps up to three minerals in each pixel, and none where no mineral shows.

    It needs surface reflectance and no settings. It fits mixtures of the common rock-forming and
    alteration minerals, and passes over plants, water, shade and the water-vapour bands. With
    ASTER, Landsat or Sentinel-2, minerals that the bands cannot tell apart are mapped as a group.

    Shares are of the absorption, not of mass. Quartz and feldspar have no absorption here, and
    are never named.
    """

    tool_id = "mapminerals"
    title = "Map minerals"
    section = Section.MINERALS
    keywords = "mineral map, alteration, tetracorder, mica, emit, enmap, prisma, aviris, aster"

    INPUT = usual.image("Surface reflectance, with wavelengths.")
    FILTER = p.advanced(usual.mineral_filter())
    MASK = p.advanced(usual.mask())
    OUTPUT = p.raster_output(
        "Mineral shares", "A band for each mineral that was found, with its share from 0 to 1."
    )
    DOMINANT = p.raster_output(
        "Dominant mineral", "The one with the largest share, and 0 for none.", usual=True
    )
    FIT = p.raster_output(
        "Fit", "The correlation of each pixel's absorptions with the fit, and 0 with no mineral."
    )
    REPORT = p.report(usual=True)
    NAMED_SHARE = p.number_result("Share of pixels with a mineral")

    def execute(self) -> None:
        references, warnings = chosen_references(self.FILTER)
        self.log.warn(warnings)
        image = self.INPUT.image(self.MASK)
        image = image.select(reflective_bands(image.bands, None))
        white = reflectance_white(image, self.log)
        image = image.select(fit_namer(image.bands, references).used)
        namer = fit_namer(image.bands, references)
        if namer.broad:
            self.log.warn(FEW_BANDS)
        # Which minerals get a band is known only when every pixel has been named.
        named, tally = self._name(image, white, namer)
        found = tally.found.tolist()
        names, colors = ([own[k] for k in found] for own in (namer.names, namer.colors))
        self._write(named, found, names or [_NONE], colors or ["#cccccc"])
        self.NAMED_SHARE.set(tally.named_share)
        shares = (f"{name} {share:.1%}" for name, share in zip(names, tally.first_shares[found]))
        self.log.info(f"First in this share of the pixels: {listing(shares) or 'none'}. {SHARES}")
        if not found:
            self.log.warn("No pixel shows a mineral. Check that the image shows bare ground.")
        if self.REPORT:
            typical = [name_minerals(image.bands, tally.mean(k), self.FILTER) for k in found]
            self.REPORT.write(mapping_report(tally, names, colors, self.DOMINANT.preview, typical))

    def _name(self, image: Image, white: float, namer: Namer) -> tuple[Image, Tally]:
        scratch, tally = ScratchRaster(self.run), Total[Tally]()

        def work(block: Array, _: Window) -> Made:
            block /= white
            naming = namer.apply(block)
            return {scratch: packed(naming), self.FIT: naming.fit, tally: Tally.of(naming, block)}

        kinds: Kinds = {
            scratch: RasterKind.measure([f"Place {k}" for k in range(2 * MOST_MINERALS)]),
            self.FIT: RasterKind.measure(["Fit"], renderers.COOL, (0.6, 1)),
        }
        write_rasters(image, kinds, work, self.log.part(0.9))
        if not tally.sum.pixels:
            raise InputError(NO_PIXELS)
        return Image.of([scratch.source()], self.log), tally.sum

    def _write(self, named: Image, found: list[int], names: list[str], colors: list[str]) -> None:
        def work(block: Array, _: Window) -> Made:
            shares, dominant = unpacked(block, found)
            return {self.OUTPUT: shares, self.DOMINANT: dominant}

        kinds: Kinds = {
            self.OUTPUT: RasterKind.fractions(names, colors, "share of absorption"),
            self.DOMINANT: RasterKind.class_map("Dominant mineral", names, colors),
        }
        write_rasters(named, kinds, work, self.log)
