"""From a published shape to the two tidy tables, with our names and the chosen rows."""
