"""Spectra, and how they meet an image's bands."""
