"""Costs, regions, and the solvers that work on them."""
