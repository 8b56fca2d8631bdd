"""The floor that robots drive on: its obstacles and map, and routes across it."""
