"""Toolbox group: Assess."""
