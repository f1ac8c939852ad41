"""From a fit and a scenario to the change in marriages, and how far to trust it."""
