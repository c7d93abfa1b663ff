"""The GIS layer: everything that imports qgis or osgeo."""
