"""Naming the minerals of a spectrum or a pixel by their absorptions."""
