"""What every stage shares: the market, its traits and basis, files, errors and wording."""
