"""From a law's velocity to what a robot with wheels and a body can do."""
