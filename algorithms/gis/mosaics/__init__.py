"""Several images on the grid that covers them all."""
