"""The file of a saved fit. docs/saved_fits.md describes its format."""
