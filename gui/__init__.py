"""All that needs the QGIS window. qgis_process never imports it."""
