"""Finding known materials and altered ground against an unknown background."""
