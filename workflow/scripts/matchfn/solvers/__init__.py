"""An equilibrium: IPFP, Newton's method, Krylov steps and warm starts."""
