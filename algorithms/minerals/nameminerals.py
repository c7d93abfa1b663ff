from __future__ import annotations

import numpy as np

from ...core.bands import DN, RADIANCE
from ...core.errors import InputError, listing
from ...core.minerals.references import chosen_references
from ...core.minerals.single import Named, name_minerals
from ...core.spectra.identify import bands_of
from ...core.spectra.regions import Interval, parse_ranges, within
from ...core.spectra.spectrum import Spectrum
from ..framework import parameters as p
from ..framework import usual
from ..framework.tool import Section, Tool
from ..gis.libraries.spectra_layers import placed
from ..gis.maps.features import Features
from ..report.minerals import FEW_BANDS, SHARES, naming_report

_COLUMNS = {"name": str, "mineral": str, "share": float, "rank": int, "fit": float, "note": str}


class NameMinerals(Tool):
    """Names up to three minerals in each field or laboratory spectrum, or says that none shows.

    It needs no settings. It fits mixtures of the common rock-forming and alteration minerals,
    leaves out the water-vapour bands, and reads iron minerals from the visible and near infrared.
    Minerals that the bands cannot tell apart are named as a group.

    Shares are of the absorption, not of mass: a tenth of clay can outweigh the rest of a
    limestone. Quartz and feldspar have no absorption here, and are never named.
    """

    tool_id = "nameminerals"
    title = "Name minerals"
    section = Section.MINERALS
    keywords = "identify, mixture, tetracorder, tsg, spectral geologist, asd, terraspec, alteration"

    INPUT = p.spectra("Spectra", "Reflectance, as a spectra table or a spectrometer's file.")
    FILTER = p.advanced(usual.mineral_filter())
    RANGE = p.advanced(usual.wavelength_range("Empty means all that is useful."))
    OUTPUT = p.layer_output(
        "Minerals",
        "A row for each mineral of each spectrum, or one with no mineral. A spectrum with "
        "a position gives points.",
    )
    REPORT = p.report(usual=True)

    def execute(self) -> None:
        spectra, intervals = self.INPUT.spectra(), parse_ranges(self.RANGE)
        self.log.warn(chosen_references(self.FILTER)[1])
        results: list[tuple[Spectrum, Named | str]] = []
        for done, one in enumerate(spectra):
            self.log.progress(0.9 * done / len(spectra))
            try:
                results.append((one, _named(one, intervals, self.FILTER)))
            except InputError as error:
                results.append((one, str(error)))
        self._tell(results)
        owners, rows = zip(*((one, row) for one, own in results for row in _rows(one.name, own)))
        self.OUTPUT.write(placed(Features(_COLUMNS, rows), owners, "mineral"))
        if self.REPORT:
            self.REPORT.write(naming_report(results))

    def _tell(self, results: list[tuple[Spectrum, Named | str]]) -> None:
        for problem in dict.fromkeys(named for _, named in results if isinstance(named, str)):
            names = [one.name for one, named in results if named == problem]
            message = f"These spectra cannot be used: {listing(names, 5)}. {problem}"
            if len(names) == len(results):
                raise InputError(message)
            self.log.warn(message)
        fitted = [(one, named) for one, named in results if isinstance(named, Named)]
        if any(named.broad for _, named in fitted):
            self.log.warn(FEW_BANDS)
        for one, named in fitted[:20]:
            self.log.info(f"{one.name}: {named}")
        self.log.info(SHARES)


def _named(one: Spectrum, intervals: list[Interval], only: str) -> Named:
    if one.wavelengths is None:
        raise InputError("They have no wavelengths. Import them with their wavelengths.")
    if {DN, RADIANCE} & set(one.quantities or ()):
        raise InputError(
            "They are DN or radiance. Divide them by a white reference, or take them from an "
            "image that went through Calibrate and Atmospheric correction."
        )
    values = np.where(within(one.wavelengths, intervals), one.values, np.nan)
    if not np.isfinite(values).any():
        raise InputError("They have no value in the range. Widen it.")
    return name_minerals(bands_of(one) if one.band_names else one.wavelengths, values, only)


def _rows(name: str, named: Named | str) -> list[list[object]]:
    if isinstance(named, str) or not named.minerals:
        return [[name, None, None, None, None, str(named)]]
    return [
        [name, one.name, round(one.share, 4), rank, round(one.fit, 4), None]
        for rank, one in enumerate(named.minerals, 1)
    ]
