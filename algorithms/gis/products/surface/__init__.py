"""Products that come as surface reflectance, one file for each."""
