"""Spectra in layers and files, and how they meet an image."""
