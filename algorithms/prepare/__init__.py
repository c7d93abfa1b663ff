"""Toolbox group: Prepare."""
