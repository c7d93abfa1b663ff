"""Linear spectral unmixing."""
