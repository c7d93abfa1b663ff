"""The layouts in which people, spreadsheets and other programs keep spectra in a table."""
