"""One module per family of tables. Each function returns a Table."""
