"""Robot models, formations and collision avoidance."""
