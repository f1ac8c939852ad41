"""What the surplus depends on: the terms of the basis, formulas, and each model's own fields."""
