"""Scenario files: reading, validating, building, and checking their assumptions."""
