"""Ranked library matches for measured spectra."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..bands import DN, RADIANCE, Band
from ..errors import InputError
from ..sensors import sensor_table
from .matching import on_bands
from .neighbours import Neighbours, fit_neighbours
from .regions import Interval, within
from .similarity import Measure, fit_matcher
from .spectrum import Endmembers, Spectrum

# Finely sampled spectra are compared at one resolution, which evens out their instruments.
_STEP_NM, _WIDTH_NM = 4.0, 6.0
_LEAST_COVER = 0.9


@dataclass(frozen=True)
class Candidate:
    """A unit of the library, and its score against one spectrum."""

    spectrum: Spectrum  # the unit's best, on the bands compared
    score: float


@dataclass(frozen=True)
class Comparison:
    """One measured spectrum and the library, on the bands that they share."""

    query: Spectrum
    library: Endmembers
    intervals: Sequence[Interval] = ()  # each has a continuum of its own

    def ranked(
        self, measure: Measure, most: int, left_out: Collection[str] = ()
    ) -> list[Candidate]:
        """The best units first, but for those `left_out`."""
        scores = fit_matcher(
            self.library.values, measure, self.query.wavelengths, self.intervals
        ).scores(self.query.values)
        order = np.argsort(-scores if measure.higher_is_better else scores, kind="stable")
        best: dict[str, Candidate] = {}
        for k in order[np.isfinite(scores[order])]:
            best.setdefault(
                self.library.spectra[k].unit, Candidate(self.library.spectra[k], float(scores[k]))
            )
        return [one for unit, one in best.items() if unit not in left_out][:most]

    def classifier(self, neighbours: int, per_unit: int) -> Neighbours:
        """Nearest neighbours on the library, with each unit enlarged to `per_unit`."""
        return fit_neighbours(self.library.values, self.library.unit_of, neighbours, per_unit)

    def voted(self, classifier: Neighbours, most: int) -> list[Candidate]:
        """Up to `most` units, by their share of the neighbours' votes."""
        votes, units = classifier.votes(self.query.values), self.library.units
        nearest = {
            one.spectrum.unit: one.spectrum for one in self.ranked(Measure.EUCLIDEAN, len(units))
        }
        order = np.argsort(-votes, kind="stable")[:most]
        return [Candidate(nearest[units[k]], round(float(votes[k]), 6)) for k in order if votes[k]]


def comparisons(
    queries: Sequence[Spectrum],
    library: Sequence[Spectrum],
    limits: Interval | list[Interval] | None,
) -> Iterator[Comparison | InputError]:
    """For each query in turn, or the reason why it cannot be compared."""
    intervals = list(map(tuple, np.reshape(limits or [], (-1, 2)).tolist()))
    known = np.concatenate(
        [np.zeros(0), *(one.wavelengths for one in library if one.wavelengths is not None)]
    )
    reach = (np.fmin.reduce(known, initial=np.inf), np.fmax.reduce(known, initial=0))
    reflective = all(one.quantities and "reflectance" in one.quantities[0] for one in library)
    moved: dict[tuple[Band, ...], list[Spectrum]] = {}
    shared: dict[object, Endmembers] = {}
    for query in queries:
        try:
            if reflective and {DN, RADIANCE} & set(query.quantities or ()):
                raise InputError(
                    "it is DN or radiance, and the library is reflectance. Take it from an image "
                    "that went through Calibrate and Atmospheric correction"
                )
            bands = _bands_for(query, intervals or [reach], bool(intervals or len(known)))
            if bands not in moved:
                moved[bands] = on_bands(library, bands)[0]
            own = on_bands([query], bands)[0][0]
            kept, used = _overlap(own, moved[bands])
            key = (bands, kept.tobytes(), used.tobytes())
            if key not in shared:
                shared = {key: Endmembers(tuple(moved[bands][k].at(used) for k in kept))}
            yield Comparison(own.at(used), shared[key], intervals)
        except InputError as error:
            yield error


def _bands_for(
    query: Spectrum, intervals: Sequence[Interval], by_wavelength: bool
) -> tuple[Band, ...]:
    names = query.band_names or tuple(f"Band {k}" for k in range(1, len(query.values) + 1))
    if query.wavelengths is None or not by_wavelength:
        return tuple(Band(name) for name in names)
    order = np.unique(query.wavelengths[np.isfinite(query.wavelengths)])
    inside = order[within(order, intervals)]
    if not len(inside):
        raise InputError("it has no wavelength in the range")
    spacing = float(np.median(np.diff(inside))) if len(inside) > 1 else np.inf
    if spacing < _STEP_NM and not query.band_names:
        last = min(intervals[-1][1], 30_000) // _STEP_NM
        steps = np.arange(np.ceil(intervals[0][0] / _STEP_NM), last + 1) * _STEP_NM
        steps = steps[within(steps, intervals)]
        return tuple(Band(f"{step:g} nm", float(step), _WIDTH_NM) for step in steps)
    bands = bands_of(query, spacing if spacing < 20 else None)
    return tuple(bands[k] for k in np.flatnonzero(within(query.wavelengths, intervals)))


def bands_of(spectrum: Spectrum, width: float | None = None) -> list[Band]:
    """Those of a spectrum with wavelengths. A known sensor's bands have their own responses."""
    centres = np.asarray(spectrum.wavelengths).tolist()
    if not spectrum.band_names:
        return [Band(f"{centre:g} nm", centre, width) for centre in centres]
    sensed = {
        (row.band.name, row.band.wavelength): row.band
        for rows in sensor_table().values()
        for row in rows.values()
    }
    return [sensed.get(own) or Band(*own, width) for own in zip(spectrum.band_names, centres)]


def _overlap(query: Spectrum, library: Sequence[Spectrum]) -> tuple[Array, Array]:
    """The library spectra that cover most of the query, and the bands that all of those have."""
    covered = np.isfinite([one.values for one in library]) & np.isfinite(query.values)
    counts = covered.sum(axis=1)
    if not counts.any():
        raise InputError("the library covers none of its wavelengths")
    kept = np.flatnonzero(counts >= _LEAST_COVER * np.median(counts[counts > 0]))
    return kept, np.flatnonzero(covered[kept].all(axis=0))
