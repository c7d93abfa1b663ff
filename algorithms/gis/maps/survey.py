"""The bounded sample of layers and labels that a map is predicted from."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Array, as_pixels, has_data, scramble
from ....core.errors import InputError, listing
from ....core.prediction.layers import REACH, Scaling, fit_scaling
from ....core.prediction.sources import MOST_KRIGED, Seen
from ....core.prediction.training import Survey
from ....core.statistics.sample import Sample
from ..log import Log
from ..rasters.blocks import run_in_order
from ..rasters.grid import Window
from ..rasters.image import Image
from .drawing import Drawing, aspect_of, places_of
from .unit_map import UnitMap

_MOST_GROUND, _MOST_LABELS, _MOST_SEEN = 20_000, 40_000, 6000
_MOST_GROUND_VALUES, _MOST_WINDOW_VALUES = 2_000_000, 1_000_000
_LEAST_UNMAPPED = 0.05  # a map with less is a full one, with slivers between its polygons
_ALONE = "The polygons were taken for separate outcrops, so each is tested as a whole."
_PART_OF_A_MAP = "The polygons were taken for part of a map, whose units carry on past its edges."
_NO_LABELS = (
    "No polygon or station lies on a pixel that has data. Check that they lie over the rasters in "
    "QGIS, that all have the right CRS, and the mask."
)


@dataclass(frozen=True)
class Surveyed:
    survey: Survey
    image: Image  # without the layers that hold nothing
    names: list[str]  # of the units that lie on it
    labelled: Array  # their pixels
    features: Array  # of the labels


@dataclass(frozen=True)
class _Found:
    """What the first pass adds up."""

    ground: Sample  # its last row is the unit
    labels: Array  # rows of position, unit and rarity, the likeliest to be drawn first
    labelled: Array  # the pixels of each unit

    def __add__(self, other: _Found) -> _Found:
        labels = _drawn(np.hstack([self.labels, other.labels]))
        return _Found(self.ground + other.ground, labels, self.labelled + other.labelled)


def take_survey(image: Image, bands: int, units: UnitMap, log: Log) -> Surveyed:
    """The first `bands` of the image are spectra, and the rest are evidence."""
    drawing = Drawing.of(units, image.grid)
    found = _first_pass(image, bands, units, drawing, log.part(0.5))
    numbers = np.flatnonzero(found.labelled)
    names = [units.names[number - 1] for number in numbers.tolist()]
    if not names:
        raise InputError(_NO_LABELS)
    absent = [name for name in units.names if name not in names]
    if absent:
        log.warn(f"Left out, for covering no usable pixel of the rasters: {listing(absent, 50)}.")
    ground, unlabelled = found.ground.pixels[:-1], found.ground.pixels[-1] == 0
    image, bands, ground = _with_values(image, bands, ground, log)
    scaling = fit_scaling(ground, bands)

    positions, own = found.labels[:2].astype(np.int64)
    labels, features = drawing.labels(positions, own), drawing.at(positions, own)[0]
    size = int(np.clip(len(np.unique(features)), MOST_KRIGED, _MOST_SEEN))
    # Those that were unlikely to be drawn stand for more.
    weights = np.ones(len(own))
    if len(own) > size:
        weights = np.maximum(found.labels[2] / _keys(found.labels)[size], 1)
    weights *= found.labelled[own] / np.bincount(own, weights)[own]
    unmapped = found.ground.positions[unlabelled & (unlabelled.mean() >= _LEAST_UNMAPPED)]
    if labels.outcrops.any() and len(unmapped):
        log.info(_ALONE if drawing.outcrops.alone else _PART_OF_A_MAP)
    survey = Survey(
        replace(labels, units=np.searchsorted(numbers, own), weights=weights),
        _seen(image, scaling, positions[:size], log),
        len(names),
        scaling,
        np.isfinite(scaling(ground)),
        places_of(unmapped, image.grid),
        image.grid.pixels,
        aspect_of(image.grid),
    )
    return Surveyed(survey, image, names, found.labelled[numbers], features)


def _first_pass(image: Image, bands: int, units: UnitMap, drawing: Drawing, log: Log) -> _Found:
    # Labels are drawn so that small outcrops and small units are not swamped by large ones.
    count, cells = len(units.names) + 1, drawing.outcrops.numbers
    shares = np.zeros(len(drawing.outcrops.cells))
    shares[1:] = drawing.cell**2 / np.sqrt(drawing.pixels_of(np.arange(1, len(shares))))
    crowds = np.bincount(
        drawing.unit_of[drawing.polygons].reshape(-1), shares[cells].reshape(-1), count
    )
    crowds += np.bincount(drawing.unit_of[drawing.stations[1]], minlength=count)
    limit = min(_MOST_GROUND, _MOST_GROUND_VALUES // len(image.bands))

    def work(block: Array, window: Window) -> _Found:
        usable = np.isfinite(block[bands:]).any(axis=0)
        if bands:
            usable |= has_data(block[:bands])
        drawn = (units.labels(window) * usable).reshape(-1)
        positions = image.grid.positions(window).reshape(-1)
        ground = Sample.of(np.arange(len(drawn))[None], positions, limit, usable.reshape(-1))
        values = np.vstack([as_pixels(block)[:, ground.pixels[0]], drawn[ground.pixels]])
        own, positions = drawn[drawn > 0].astype(np.intp), positions[drawn > 0]
        rarity = np.sqrt(drawing.pixels_of(drawing.at(positions, own)[1]) * (crowds[own] + 1))
        labels = _drawn(np.array([positions, own, rarity]))
        return _Found(replace(ground, pixels=values), labels, np.bincount(own, minlength=count))

    return image.total(work, log)


def _keys(labels: Array) -> Array:
    # Scrambled twice, so that the order has nothing in common with that of the ground's sample.
    return np.asarray(scramble(scramble(labels[0].astype(np.int64))) / 2.0**64 * labels[2])


def _drawn(labels: Array) -> Array:
    keys = _keys(labels)
    kept = np.arange(len(keys))
    if len(keys) > _MOST_LABELS:
        kept = np.argpartition(keys, _MOST_LABELS)[:_MOST_LABELS]
    return labels[:, kept[np.argsort(keys[kept], kind="stable")]]


def _with_values(image: Image, bands: int, ground: Array, log: Log) -> tuple[Image, int, Array]:
    ground[:bands, ~has_data(ground[:bands])] = np.nan
    varies = np.fmax.reduce(ground, axis=1) > np.fmin.reduce(ground, axis=1)
    varies[:bands] = varies[:bands].any()
    if not varies.any():
        raise InputError(
            "Every raster has one value over the whole map, or none. Check the rasters, the mask "
            "and the extent."
        )
    if not varies.all():
        flat = listing(band.name for band, own in zip(image.bands, varies) if not own)
        log.warn(f"Left out, for having one value over the whole map, or none: {flat}.")
    return image.select(np.flatnonzero(varies).tolist()), int(varies[:bands].sum()), ground[varies]


def _seen(image: Image, scaling: Scaling, positions: Array, log: Log) -> Seen:
    rows, columns = np.divmod(positions, image.grid.width)
    blocks = image.blocks(len(image.bands), REACH)
    block_of = rows // blocks.rows * image.grid.width + columns // blocks.columns
    side = 2 * REACH + 1
    step = max(
        _MOST_WINDOW_VALUES // side**2 // (scaling.spectral + len(image.bands) - scaling.bands), 1
    )
    parts: list[Seen] = []

    def work(chosen: Array) -> list[Seen]:
        top, left = int(rows[chosen].min()), int(columns[chosen].min())
        window = Window(top, left, int(np.ptp(rows[chosen])) + 1, int(np.ptp(columns[chosen])) + 1)
        layers = scaling(image.read(window.grown(REACH)))
        windows = np.lib.stride_tricks.sliding_window_view(layers, (len(layers), side, side))[0]
        return [
            Seen.of(windows[rows[few] - top, columns[few] - left].swapaxes(0, 1), scaling)
            for few in np.split(chosen, range(step, len(chosen), step))
        ]

    order = np.argsort(block_of, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(block_of[order])) + 1)
    run_in_order(groups, work, lambda _, seen: parts.extend(seen), log)
    joined = map(np.hstack, zip(*(vars(one).values() for one in parts)))
    return Seen(*joined).where(np.argsort(order))
