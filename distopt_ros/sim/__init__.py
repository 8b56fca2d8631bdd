"""The batch engine, the ODE solver, and sweeps."""
