"""Newton's method in a trust region, for one maximum of any Objective. It knows no market."""
