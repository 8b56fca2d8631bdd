"""Robot models, and simulated robots."""
