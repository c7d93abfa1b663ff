"""Toolbox group: Unmix."""
