"""The batch engine and the ODE."""
