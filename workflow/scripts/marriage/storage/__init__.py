"""How results are written to files and read back."""
