from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...core import bands as quantities
from ...core.arrays import rescaled
from ...core.bands import Band
from ...core.errors import InputError, listing
from ...core.formats.dates import has_clock, iso_text, parse_typed_date
from ...core.radiometry import describing
from ...core.radiometry.scene import Linear
from ...core.radiometry.sun import sun_position
from ..framework import parameters as p
from ..framework import usual
from ..framework.streaming import (
    copy_image,
)
from ..framework.tool import Section, Tool
from ..gis.rasters.image import Image

_QUANTITIES = {
    "Not stated, or as it is": "",
    "DN": quantities.DN,
    "Radiance": quantities.RADIANCE,
    "Top-of-atmosphere reflectance": quantities.TOA_REFLECTANCE,
    "Surface reflectance": quantities.SURFACE_REFLECTANCE,
    "Brightness temperature": quantities.BRIGHTNESS_TEMPERATURE,
    "Emissivity": quantities.EMISSIVITY,
}


class SetBandInfo(Tool):
    """Tells LithoMix what an image's bands are, when Calibrate does not know the product.

    Choose the sensor or type the wavelengths. Add a gain and an offset to turn DN into radiance or
    reflectance, and the date and sun for the atmospheric and terrain corrections.

    Whatever you leave empty stays as it is. Lists have one item for each band, parted by commas.
    """

    tool_id = "setbandinfo"
    title = "Set band information"
    section = Section.PREPARE
    keywords = "metadata, wavelength, sensor, gain, offset, scale, header, rename"

    INPUT = usual.image("The image to describe.")
    SENSOR = usual.sensor(
        "It gives the bands their names, wavelengths and widths.", "Other, or as it is"
    )
    BANDS = p.text(
        "Bands", "Which of the sensor's bands these are, as in 2-7. With no sensor, their names."
    )
    WAVELENGTHS = p.text("Wavelengths", "Band centres, in nanometres or micrometres.")
    GAIN = p.text("Gain", "Each value becomes gain × value + offset. One number serves all bands.")
    OFFSET = p.text("Offset", "Added after the gain. One number serves all bands.")
    QUANTITY = p.choice(
        "The result holds",
        "What the values are, after any gain and offset. Radiance is in W/(m² sr µm), "
        "and reflectance runs from 0 to 1.",
        list(_QUANTITIES),
    )
    DATE = p.text(
        "Date",
        "As in 2002-09-11. With a time in UTC, as in 2002-09-11 04:45, the sun's "
        "position is worked out.",
    )
    SUN_ELEVATION = usual.sun_elevation()
    SUN_AZIMUTH = usual.sun_azimuth()
    WIDTHS = p.advanced(
        p.text("Band widths", "Full widths at half maximum, in the wavelengths' unit.")
    )
    OUTPUT = p.raster_output("Described image", "A copy that carries the information.")

    def execute(self) -> None:
        image = self.INPUT.image()
        count = len(image.in_file)

        def kept(values: list[Any]) -> list[Any]:
            """Users list the bands of the file, bad ones too."""
            return [value for value, usable in zip(values, image.in_file) if usable]

        bands, sensor = list(image.bands), self.SENSOR
        if sensor:
            rows = kept(describing.sensor_rows(sensor, self.BANDS, count))
            bands = [
                replace(
                    b,
                    name=r.band.name,
                    wavelength=r.band.wavelength,
                    fwhm=r.band.fwhm,
                    sensor=sensor,
                )
                for b, r in zip(bands, rows)
            ]
        elif self.BANDS:
            bands = [
                replace(b, name=name)
                for b, name in zip(bands, kept(describing.typed_names(self.BANDS, count)))
            ]
        centres, widths = (
            kept(describing.typed_values(text, count, label, unset)) if text else []
            for text, label, unset in (
                (self.WAVELENGTHS, "Wavelengths", None),
                (self.WIDTHS, "Widths", 1.0),
            )
        )
        bands = describing.with_wavelengths(bands, centres, widths)
        gains = kept(describing.typed_values(self.GAIN, count, "Gain", 1.0))
        offsets = kept(describing.typed_values(self.OFFSET, count, "Offset", 0.0))
        if 0 in gains:
            raise InputError(
                "A gain of 0 would wipe out its band. Give 1 to leave a band as it is."
            )
        facts, quantity = (
            self._acquisition(image),
            list(_QUANTITIES.values())[self.QUANTITY],
        )
        rescales = self.GAIN or self.OFFSET
        if rescales and not quantity:
            self.log.warn("Say what the result holds (QUANTITY), or the corrections cannot use it.")
        for k, (band, before) in enumerate(zip(bands, image.bands)):
            own = "" if band.is_thermal and quantity.endswith("reflectance") else quantity
            band = replace(band, quantity=own or ("" if rescales else band.quantity), **facts)
            bands[k] = describing.with_calibration(band, before, Linear(gains[k], offsets[k]))
        self.log.info(f"Bands: {listing(map(_described, bands))}.")
        copy_image(image, self.OUTPUT, lambda block: rescaled(block, gains, offsets), bands)

    def _acquisition(self, image: Image) -> dict[str, Any]:
        facts: dict[str, Any] = {}
        if self.DATE:
            time, centre = parse_typed_date(self.DATE), image.grid.centre
            facts["acquired"] = iso_text(time)
            if has_clock(time) and centre and None in (self.SUN_ELEVATION, self.SUN_AZIMUTH):
                facts["sun_elevation"], facts["sun_azimuth"] = sun_position(time, *centre)
                self.log.info(
                    "Sun elevation {sun_elevation:.1f}, azimuth {sun_azimuth:.1f}.".format(**facts)
                )
        if self.SUN_ELEVATION is not None:
            facts["sun_elevation"] = self.SUN_ELEVATION
        if self.SUN_AZIMUTH is not None:
            facts["sun_azimuth"] = self.SUN_AZIMUTH % 360
        return facts


def _described(band: Band) -> str:
    return f"{band.name} ({band.wavelength:g} nm)" if band.wavelength else band.name
