"""Runs a scenario over a grid of settings and seeds."""
