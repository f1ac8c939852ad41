"""Numbers, lists and suggestions as a reader sees them."""
