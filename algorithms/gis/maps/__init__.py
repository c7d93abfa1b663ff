"""Maps of units: reading them onto a grid, sampling under them, and polygons out."""
