"""Finding a satellite product's metadata and band files, from any one of its files."""
