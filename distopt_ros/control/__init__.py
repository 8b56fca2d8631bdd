"""From an agent's law to its robot's command."""
