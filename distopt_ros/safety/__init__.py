"""The safety filter, and the pose checks that feed it."""
