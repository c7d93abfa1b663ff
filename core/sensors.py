"""The sensor table in resources/, and each band's measured response."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from .arrays import Array
from .bands import Band, finite_number

RESOURCES = Path(__file__).resolve().parents[1] / "resources"


@dataclass(frozen=True)
class SensorBand:
    code: str  # as the product numbers it: "4", "3N", "6L"
    band: Band
    pixel_size: float
    esun: float | None  # solar irradiance at 1 AU, W/(m2 um)
    k1: float | None
    k2: float | None
    extra: bool  # left out unless asked for: it repeats another band, or does not see the ground


@cache
def sensor_table() -> dict[str, dict[str, SensorBand]]:
    """Bands by sensor, then by code."""
    table: dict[str, dict[str, SensorBand]] = {}
    with open(RESOURCES / "sensors.csv", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            table.setdefault(row["sensor"], {})[row["band"]] = SensorBand(
                row["band"],
                Band(row["name"], float(row["centre_nm"]), float(row["fwhm_nm"]), row["sensor"]),
                float(row["pixel_m"]),
                finite_number(row["esun"]),
                finite_number(row["k1"]),
                finite_number(row["k2"]),
                bool(row["extra"]),
            )
    return table


@cache
def _responses() -> dict[str, Array]:
    with np.load(RESOURCES / "responses.npz", allow_pickle=False) as file:
        return {key: file[key].astype(float) for key in file.files}


def measured_response(band: Band) -> Array | None:
    """Wavelengths and relative response as two rows, where the band has been measured."""
    return _responses().get(f"{band.sensor}|{band.name}")
