"""From the two tidy tables to counts by type, with every count checked."""
