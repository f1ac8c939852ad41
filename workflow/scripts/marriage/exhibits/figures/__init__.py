"""One module per family of figures. Each function returns a Drawing."""
