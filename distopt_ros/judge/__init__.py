"""Measures a run tick by tick, and fills in its summary."""
