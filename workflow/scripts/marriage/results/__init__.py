"""The one long frame that holds a study's estimates, and the wider files that are views of it."""
