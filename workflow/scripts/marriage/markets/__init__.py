"""What several markets allow: forecasts of each from the others, and the change between them."""
