import math
import re

import pytest
from lithomix.core.sensors import sensor_table

SENSORS = {"MSS": "MSS", "TM": "TM", "ETM": "ETM+", "OLI_TIRS": "OLI"}


def test_landsats_irradiances_are_those_that_collection_2_metadata_imply(data):
    checked = set()
    for path in (data / "scenes").rglob("L*_02_T?_MTL.xml"):
        # A Level-2 file has each key twice, and that of Level 1 comes last.
        values = dict(re.findall(r"<(\w+)>([^<]+)</", path.read_text()))
        sensor = f"Landsat {values['SPACECRAFT_ID'][-1]} {SENSORS[values['SENSOR_ID']]}"
        for code, row in sensor_table()[sensor].items():
            top = values.get(f"REFLECTANCE_MAXIMUM_BAND_{code}", "NULL")
            if top != "NULL":
                per_reflectance = float(values[f"RADIANCE_MAXIMUM_BAND_{code}"]) / float(top)
                implied = math.pi * float(values["EARTH_SUN_DISTANCE"]) ** 2 * per_reflectance
                assert row.esun == pytest.approx(implied, rel=1e-4), (sensor, code)
                checked.add(sensor)
    assert checked == {sensor for sensor in sensor_table() if sensor.startswith("Landsat")}
