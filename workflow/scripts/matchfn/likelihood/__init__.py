"""The likelihood as an Objective: its value, gradient and Hessian at θ."""
