"""From a class map to polygons that meet exactly along smooth contacts."""
