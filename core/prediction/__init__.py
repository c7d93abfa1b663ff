"""Predicting each pixel's unit from spectra, other evidence and position."""
