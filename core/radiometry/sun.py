"""Where the sun stands, by the Astronomical Almanac's low-precision formulas (0.01 degrees)."""

from __future__ import annotations

import math
from datetime import datetime

_EPOCH = datetime(2000, 1, 1, 12)


def _days_and_anomaly(time: datetime) -> tuple[float, float]:
    days = (time - _EPOCH).total_seconds() / 86400
    return days, math.radians(357.529 + 0.98560028 * days)


def sun_distance(time: datetime) -> float:
    """In astronomical units."""
    _, anomaly = _days_and_anomaly(time)
    return 1.00014 - 0.01671 * math.cos(anomaly) - 0.00014 * math.cos(2 * anomaly)


def sun_position(time: datetime, longitude: float, latitude: float) -> tuple[float, float]:
    """Elevation, and azimuth clockwise from north, at a time in UTC."""
    days, anomaly = _days_and_anomaly(time)
    ecliptic = math.radians(
        280.459 + 0.98564736 * days + 1.915 * math.sin(anomaly) + 0.020 * math.sin(2 * anomaly)
    )
    tilt = math.radians(23.439 - 0.00000036 * days)
    ascension = math.atan2(math.cos(tilt) * math.sin(ecliptic), math.cos(ecliptic))
    declination = math.asin(math.sin(tilt) * math.sin(ecliptic))
    hour = math.radians(280.46062 + 360.98564737 * days + longitude) - ascension
    north = math.radians(latitude)
    height = math.sin(north) * math.sin(declination)
    height += math.cos(north) * math.cos(declination) * math.cos(hour)
    azimuth = math.atan2(
        -math.sin(hour), math.tan(declination) * math.cos(north) - math.sin(north) * math.cos(hour)
    )
    return math.degrees(math.asin(height)), math.degrees(azimuth) % 360


def cos_zenith(sun_elevation: float) -> float:
    """Of the sun's zenith angle, from its elevation in degrees."""
    return math.sin(math.radians(sun_elevation))
