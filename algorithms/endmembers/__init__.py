"""Toolbox group: Endmembers."""
