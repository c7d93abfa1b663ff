"""Endmember spectra from labelled pixels."""
